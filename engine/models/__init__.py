"""A folder for each family of fitted models.

`state` and `interface` are what every stream model is written against, and `fixed` and `lags` what the families' stream
forms share. A family's `__init__` imports nothing, so that a process that only streams never loads the code that fits.
"""
