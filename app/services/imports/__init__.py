"""Loading price files into symbols."""
