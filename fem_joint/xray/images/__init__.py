"""Picture files as arrays of grey values, and the detection of discs in them."""
