"""The Volstream service and command line."""
