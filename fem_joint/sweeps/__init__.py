"""Studies: many variants of one case, solved on Dask."""
