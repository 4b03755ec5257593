"""fSVM (Neto, Sardy and Tseng, 2009): a smoother of log-volatility whose l1 penalty allows abrupt changes."""
