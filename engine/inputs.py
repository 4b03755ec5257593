"""Checks on what callers pass to the engine. Each raises a ValueError that names the cause."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from engine.kernel import Vector

MAX_RETURN = 1e50
"""The largest size of a return. Its fourth power, which gradients need, is still far from overflow."""

DEFAULT_LEVELS = (0.95, 0.99)


def as_vector(values: Any, name: str) -> Vector:
    """A list, array or pandas Series of finite numbers, as a contiguous float64 array."""
    if isinstance(values, list | tuple):
        if not set(map(type, values)) <= {float, int}:
            _require_numbers(values, name)
    elif not hasattr(values, "__array__"):
        raise ValueError(f"{name} must be a list, an array or a Series of numbers, got {type(values).__name__}")
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}")
    if array.dtype.kind in "mM":
        raise ValueError(f"{name} holds dates or times: expected numbers")
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise ValueError(f"{name}[{np.argmax(values.mask)}] is masked: expected a number")
    if array.dtype.kind not in "fiu":
        _require_numbers(array.tolist(), name)
    try:
        vector = np.require(array, np.float64, ("C", "W", "A"))
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for floating point") from None
    if not np.isfinite(vector).all():
        index = int(np.argmin(np.isfinite(vector)))
        raise ValueError(f"{name}[{index}] is {vector[index]}: expected a finite number, not NaN or infinity")
    return vector


def as_returns(values: Any, name: str = "returns") -> Vector:
    """`as_vector`, for values that are also small enough to be returns."""
    vector = as_vector(values, name)
    if vector.size and max(vector.max(), -vector.min()) > MAX_RETURN:
        index = int(np.argmax(np.abs(vector) > MAX_RETURN))
        raise ValueError(f"{name}[{index}] is {vector[index]:g}, too large for a return: the limit is ±{MAX_RETURN:g}")
    return vector


def check_level(level: Any) -> float:
    """A confidence level in (0.5, 1). A tail probability or a percentage is refused, with the level it suggests."""
    if isinstance(level, bool) or not isinstance(level, Real):
        raise ValueError(f"level must be a number such as 0.99, got {level!r}")
    value = float(level)
    if 0.5 < value < 1.0:
        return value
    meant = 1.0 - value if 0.0 < value < 0.5 else value / 100.0 if 50.0 < value < 100.0 else 0.99
    raise ValueError(f"level is a confidence between 0.5 and 1, got {value:g}: did you mean {meant:.10g}?")


def as_levels(levels: Any) -> Vector:
    """One or more confidence levels, in the caller's order."""
    levels = levels.tolist() if isinstance(levels, np.ndarray) else levels
    given = list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    if not given:
        raise ValueError("levels is empty: give at least one, such as 0.99")
    return np.array([check_level(level) for level in given])


def _require_numbers(values: Iterable[Any], name: str) -> None:
    for index, value in enumerate(values):
        if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
            raise ValueError(f"{name}[{index}] is {value!r:.40}: expected a number")
