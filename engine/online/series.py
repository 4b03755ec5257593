"""A caller's times and measures, checked and laid out as the columns of ticks."""

from typing import Any

import numpy as np

from engine.inputs import as_vector
from engine.kernel import Vector

Columns = tuple[Vector, Vector, Vector, Vector, Vector, Vector]
"""Times, returns, closes, highs, lows and realised variances. Those that were not given are empty."""

_ABSENT = np.empty(0)


def tick_columns(
    returns: Vector, times: Vector | None, high: Any, low: Any, close: Any, realized_variance: Any
) -> tuple[Columns, str]:
    """The columns, and the transform in which ranges are to be measured. NaN marks a bar without a measure."""
    seconds = _ABSENT if times is None else _aligned(times, "times", returns)
    realized = _ABSENT
    if realized_variance is not None:
        realized = _measure(realized_variance, "realized_variance", returns)
        _refuse(realized < 0.0, "realized_variance", realized, "is negative")
    if high is None and low is None:
        return (seconds, returns, _ABSENT, _ABSENT, _ABSENT, realized), "log"
    if high is None or low is None or close is None:
        raise ValueError("a range needs all of high, low and close, each with one price for each return")
    highs, lows = _measure(high, "high", returns), _measure(low, "low", returns)
    closes = _aligned(as_vector(close, "close"), "close", returns)
    _refuse(highs < closes, "high", highs, "is below that bar's close")
    _refuse(lows > closes, "low", lows, "is above that bar's close")
    if (halved := np.isnan(highs) != np.isnan(lows)).any():
        highs, lows = np.where(halved, np.nan, highs), np.where(halved, np.nan, lows)
    differences = (closes <= 0.0).any() or (lows <= 0.0).any() or _are_differences(returns[:50], closes[:50])
    return (seconds, returns, closes, highs, lows, realized), "diff" if differences else "log"


def _are_differences(returns: Vector, closes: Vector) -> bool:
    return bool(returns[1:].any() and np.allclose(returns[1:], np.diff(closes), 1e-9, 0.0))


def _measure(values: Any, name: str, returns: Vector) -> Vector:
    try:
        vector = np.require(np.asarray(values, np.float64), None, ("C", "W", "A"))
    except (TypeError, ValueError):
        vector = as_vector(values, name)
    _refuse(np.isinf(_aligned(vector, name, returns)), name, vector, "is not finite")
    return vector


def _aligned(vector: Vector, name: str, returns: Vector) -> Vector:
    if vector.shape != returns.shape:
        hint = ": leave out the first, whose bar ends no return" if vector.size == returns.size + 1 else ""
        raise ValueError(f"{name} has {vector.size:,} values, but there are {returns.size:,} returns{hint}")
    return vector


def _refuse(wrong: np.ndarray, name: str, values: Vector, fault: str) -> None:
    if wrong.any():
        index = int(np.argmax(wrong))
        raise ValueError(f"{name}[{index}] is {values[index]:g}, which {fault}")
