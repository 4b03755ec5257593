"""Results as tables, data frames and charts."""
