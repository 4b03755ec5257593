"""Following forecasts as they are committed."""
