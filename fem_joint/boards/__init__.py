"""The life of a whole board: its ball arrays are drafted as cases, solved on Dask, and combined as a series system."""
