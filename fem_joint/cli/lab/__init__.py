"""The commands that simulate and fit material tests."""
