"""Job functions and webhook delivery."""
