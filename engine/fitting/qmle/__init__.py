"""Quasi-maximum likelihood for any `family` of variance recursions, with any of the `densities`.

`estimate` is the way in. It standardises the returns (`scaling`), maximises the `likelihood` over a `space`
(`search`), and adds standard errors (`errors`) and forecasts (`forecast`).
"""
