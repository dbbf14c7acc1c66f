"""The outline, the voids and the faults of each ball in a radiograph."""
