"""The implicit creep update at the quadrature points."""
