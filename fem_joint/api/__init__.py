"""The public functions that both solve and write files, and so stand above `report`."""
