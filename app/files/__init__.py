"""Reading price files as people download them."""
