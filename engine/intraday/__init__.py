"""Fits and backtests of intraday returns run with the calendar's pattern divided out, and put it back afterwards."""
