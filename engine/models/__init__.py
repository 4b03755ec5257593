"""Models that are fitted to a whole series."""
