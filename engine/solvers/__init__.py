"""Optimisers for the fitted models."""
