"""Streaming estimators: constant time and state per tick."""
