"""What the product does, apart from how it is reached or stored."""
