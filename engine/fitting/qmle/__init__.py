"""Quasi-maximum likelihood for GARCH, GJR, IGARCH and EGARCH.

`estimate` is the way in. It standardises the returns (`scaling`), maximises the `likelihood` over a `space`
(`search`), and adds standard errors (`errors`) and forecasts (`forecast`).
"""
