"""A folder for each family of fitted models. `fixed` and `lags` hold what their stream forms share.

A family's `__init__` imports nothing, so that a process that only streams never loads the code that fits.
"""
