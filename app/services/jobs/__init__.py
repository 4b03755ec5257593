"""Fits and backtests as jobs: checking and queueing them, working them out, and putting fits live."""
