"""Books of positions, which follow their members."""
