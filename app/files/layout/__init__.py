"""A table's layout: its header, and the columns that hold the dates, the symbols and the values."""
