"""CGARCH(N): a variance that is the sum of N GARCH(1,1) components (Ding and Granger, 1996)."""
