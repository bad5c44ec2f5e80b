"""Send finished files to other computers, and fetch products from them."""
