"""All that reaches into numba's private parts. Check it at each upgrade of numba; the rest uses `engine.kernel`."""
