"""Tables of voids, as CT programs and inspection machines write them."""
