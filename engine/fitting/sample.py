"""What can be said of a sample before any model sees it."""

from typing import Any, NamedTuple

import numpy as np

from engine.fitting.options import require_length
from engine.frames.given import LOOK_LIKE_PRICES, looks_like_prices
from engine.inputs import MAX_RETURN, as_returns
from engine.kernel import Vector, kernel

SHORT_SAMPLE = 250
STALE_SHARE = 0.25
DOMINANT_SHARE = 0.5
ROUNDING = 1e-12
MIN_SPREAD = 1e-50
"""Returns that vary by less have variances whose squares underflow."""


class Sample(NamedTuple):
    """Valid returns, with how many are zero, are positive, clearly differ from the first, and outweigh all others."""

    returns: Vector
    zeros: int
    positives: int
    moves: int
    dominant: int


def read_sample(values: Any) -> Sample:
    """Check and count in one kernel: numpy's several passes would take a fifth of the time of a fit."""
    ready = type(values) is np.ndarray and values.ndim == 1 and values.dtype == np.float64 and values.flags.carray
    returns = values if ready else as_returns(values)
    valid, *counts = _count(returns)
    if valid < returns.size:
        as_returns(returns)  # raises, and names the value
    return Sample(returns, *counts)


def check_sample(returns: Any) -> None:
    """Refuse finite returns that have no volatility to fit. Compiles nothing."""
    sample = np.asarray(returns, dtype=np.float64)
    require_length(sample.size, 2, "a variance")
    low, high = float(sample.min()), float(sample.max())
    if high - low <= ROUNDING * abs(high):
        raise ValueError(f"the series is constant (every return is {high:g}): there is no volatility to fit")
    if high - low < MIN_SPREAD:
        raise ValueError(f"the series is all but constant: its returns differ by less than {MIN_SPREAD:g}")


def sample_warnings(sample: Sample) -> list[str]:
    """Reasons to doubt any fit of this sample."""
    nobs, warnings = sample.returns.size, []
    if nobs < SHORT_SAMPLE:
        warnings.append(f"short sample: estimates from {nobs} returns are unreliable; use {SHORT_SAMPLE} or more")
    if sample.positives >= 0.99 * nobs and looks_like_prices(sample.returns):
        warnings.append(LOOK_LIKE_PRICES)
    if (zeros := sample.zeros / nobs) > STALE_SHARE:
        warnings.append(f"{zeros:.0%} of the returns are zero: a stale or pegged price makes the estimates unreliable")
    if sample.dominant:
        index = int(np.abs(sample.returns).argmax())
        warnings.append(
            f"returns[{index}] is {sample.returns[index]:g} and outweighs all the others: is it a misprint?"
        )
    return warnings


@kernel(fastmath={"reassoc"})
def _count(returns: Vector) -> tuple[int, int, int, int, int]:
    valid = zeros = positives = moves = dominant = 0
    squares = 0.0
    first = returns[0] if returns.size else 0.0
    clear_move = max(2.0 * ROUNDING * abs(first), MIN_SPREAD)
    for t in range(returns.size):
        valid += abs(returns[t]) <= MAX_RETURN
        zeros += returns[t] == 0.0
        positives += returns[t] > 0.0
        moves += abs(returns[t] - first) > clear_move
        squares += returns[t] * returns[t]
    for t in range(returns.size):
        dominant += returns[t] * returns[t] > DOMINANT_SHARE * squares
    return valid, zeros, positives, moves, dominant
