"""The sparse factorisations: our own Cholesky, and SuperLU."""
