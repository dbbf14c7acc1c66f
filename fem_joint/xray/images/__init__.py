"""Picture files as arrays of grey values, and the round shapes in them."""
