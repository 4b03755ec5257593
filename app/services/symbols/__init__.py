"""A symbol: its forecasts, its history, its settings and the changes made to them."""
