"""Out-of-sample comparison of models."""
