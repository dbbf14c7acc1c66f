"""Quadratic tetrahedra and bricks: their shape functions, and the compiled loops over them."""
