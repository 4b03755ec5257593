"""Checks on the options of a fit. Each returns the value, or raises a ValueError that says what is allowed."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

MEANS = ("zero", "constant", "ar1")
MIN_RETURNS = 30
"""The fewest returns that any model is fitted to."""


def reject_unknown(model: str, options: Mapping[str, Any], allowed: Collection[str]) -> None:
    """Refuse an option that the model does not have. Every model has `seed`."""
    for name in options:
        if name not in allowed and name != "seed":
            known = ", ".join(sorted({*allowed, "seed"}))
            raise ValueError(f"model {model} has no option {name!r:.40}: its options are {known}")


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """One of a few names."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(allowed)}, got {value!r:.40}")
    return value


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """An integer from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r:.40}")
    return int(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    try:
        given = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        given = math.nan
    if not (math.isfinite(given) and low <= given <= high):
        limits = "" if (low, high) == (-math.inf, math.inf) else f" from {low:g} to {high:g}"
        raise ValueError(f"{name} must be a finite number{limits}, got {value!r:.40}")
    return given


def flag(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, got {value!r:.40}")
    return bool(value)


def start_params(start: Any) -> dict[str, float] | None:
    """A warm start: an earlier fit's `params`, or None."""
    if start is None:
        return None
    if not isinstance(start, Mapping):
        raise ValueError(f"start must map parameter names to numbers, as a fit's params do, got {start!r:.40}")
    return {name: number(f"start[{name!r:.40}]", value) for name, value in start.items()}


def require_length(nobs: int, minimum: int, what: str) -> None:
    """Refuse a sample that is too short for `what`."""
    if nobs < minimum:
        raise ValueError(f"too few returns: {what} needs at least {minimum}, got {nobs}")
