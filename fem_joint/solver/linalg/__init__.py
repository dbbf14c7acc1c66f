"""The sparse Cholesky factorisation."""
