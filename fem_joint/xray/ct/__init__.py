"""A CT volume to voids in their real shapes."""
