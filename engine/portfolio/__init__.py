"""The risk of a book of positions: its members' volatilities, their correlation, contributions and stress."""
