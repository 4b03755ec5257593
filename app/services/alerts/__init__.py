"""Alerts: rules, their evaluation, and the log that readers follow."""
