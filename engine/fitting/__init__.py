"""What every fit shares: options, the model registry and the result."""
