"""Distributions, VaR and expected shortfall, and their tests."""
