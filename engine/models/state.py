"""The header that every stream state starts with, and the kernels that read it.

A state is one float64 vector: this header, the summary of standardised returns, and from `BODY` on the model's own
slots. Its bytes are stored, so a slot's place and meaning are fixed for good.
"""

import math

from engine.inputs import MAX_RETURN
from engine.kernel import Vector, kernel
from engine.risk import summary

MODEL = 0
NU = 1  # EMPIRICAL, or the degrees of freedom of the distribution behind VaR; infinite for the normal
MOVES = 2  # non-zero returns so far
ZERO_RUN = 3  # zero returns since the last move
MEAN, VARIANCE = 4, 5  # the forecast for the next period
WARM_COUNT, WARM_LARGEST, WARM_OTHERS = 6, 7, 8  # the warm-up's squared returns: number, largest, sum of the others
SUMMARY = 9
BODY = SUMMARY + summary.SIZE

EMPIRICAL = 0.0
WARM_UP_MOVES = 30
LONGEST_ZERO_RUN = 10
MIN_VARIANCE, MAX_VARIANCE = MAX_RETURN**-2, MAX_RETURN**2.4
OUTLIER = 25.0
"""A self-learning model reads a return of more than this many σ as one of this many."""


@kernel
def is_ready(state: Vector) -> bool:
    """Whether the warm-up is over."""
    return state[MOVES] >= WARM_UP_MOVES


@kernel
def warm_up(state: Vector, ret: float) -> None:
    """Add a return to the warm-up's sums."""
    square = ret * ret
    state[WARM_COUNT] += 1.0
    state[WARM_OTHERS] += min(square, state[WARM_LARGEST])
    state[WARM_LARGEST] = max(square, state[WARM_LARGEST])


@kernel
def warm_variance(state: Vector) -> float:
    """The warm-up's mean squared return. The largest, which may be a misprint, counts at most as all the rest."""
    others = state[WARM_OTHERS]
    return max((others + min(state[WARM_LARGEST], others)) / max(state[WARM_COUNT], 1.0), MIN_VARIANCE)


@kernel
def clip(value: float, low: float, high: float) -> float:
    """The nearest number to `value` in [low, high]."""
    return min(max(value, low), high)


@kernel
def damp(surprise: float, bound: float) -> float:
    """A squared return over its variance. Past `bound` it grows only as its logarithm, and past OUTLIER not at all."""
    return surprise if surprise <= bound else bound * (1.0 + math.log(min(surprise, OUTLIER**2) / bound))


@kernel
def tame(ret: float, variance: float) -> float:
    """The return, cut off at OUTLIER standard deviations."""
    limit = OUTLIER * math.sqrt(variance)
    return clip(ret, -limit, limit)
