"""Returns from prices, and prices from returns."""

import math

from engine.kernel import lean_kernel

TRANSFORMS = ("log", "simple", "diff")
LOG, SIMPLE, DIFF = range(3)


@lean_kernel
def return_between(previous: float, price: float, transform: int) -> float:
    """The return from one price to the next; NaN where there is no previous price."""
    if transform == LOG:
        return math.log(price) - math.log(previous)
    return price / previous - 1.0 if transform == SIMPLE else price - previous


@lean_kernel
def price_after(price: float, ret: float, transform: int) -> float:
    """The price after a return; NaN where no price is known."""
    if transform == LOG:
        return price * math.exp(ret)
    return price * (1.0 + ret) if transform == SIMPLE else price + ret
