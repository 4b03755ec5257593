"""The way in to every batch fit: check the request, hand it to its model, and add the warnings common to all."""

from typing import Any

import numpy as np

from engine.control import Control
from engine.fitting.options import MIN_RETURNS, require_length, whole_number
from engine.fitting.registry import find_model
from engine.fitting.result import Fit
from engine.inputs import as_returns
from engine.kernel import Vector

SHORT_SAMPLE = 250
MIN_SPREAD = 1e-50
"""Returns that vary by less have variances whose squares underflow."""


def fit(
    returns: Any,
    model: str = "garch",
    dist: str = "normal",
    mean: str = "constant",
    *,
    control: Control | None = None,
    **options: Any,
) -> Fit:
    """Fit a volatility model to a list, array or Series of returns at any scale.

    model: garch, gjr, igarch, egarch, cgarch, fsvm, or auto for the best by BIC.
    dist: normal, t or skewt (fsvm: normal or laplace).
    mean: zero, constant or ar1.
    options: p, q, variance_targeting, solver, start, components, penalty, phi and seed, where the model has them.
        An option that is None takes its default.
    control: receives progress, and can cancel.

    Raises a ValueError that names the cause for bad input.
    """
    sample = as_returns(returns)
    options = _given(options)
    check_request(sample.size, model, dist, mean, **options)
    check_sample(sample)
    control = control or Control()
    control.report(0.0)
    result = find_model(model).fit(sample, dist, mean, control, **options)
    result.warnings[:0] = _sample_warnings(sample)
    control.report(1.0)
    return result


def check_request(
    nobs: int, model: str = "garch", dist: str = "normal", mean: str = "constant", **options: Any
) -> None:
    """Make every check that needs no data: names, options and the minimum length. Compiles nothing."""
    options = _given(options)
    if "seed" in options:
        whole_number("seed", options["seed"], 0, 2**63 - 1)
    find_model(model).check(nobs, dist, mean, **options)
    require_length(nobs, MIN_RETURNS, "a fit")


def check_sample(returns: Any) -> None:
    """Refuse finite returns that have no volatility to fit. Compiles nothing."""
    sample = np.asarray(returns, dtype=np.float64)
    require_length(sample.size, 2, "a variance")
    low, high = float(sample.min()), float(sample.max())
    if high - low <= 1e-12 * abs(high):
        raise ValueError(f"the series is constant (every return is {high:g}): there is no volatility to fit")
    if high - low < MIN_SPREAD:
        raise ValueError(f"the series is all but constant: its returns differ by less than {MIN_SPREAD:g}")


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _sample_warnings(returns: Vector) -> list[str]:
    warnings = []
    if returns.size < SHORT_SAMPLE:
        warnings.append(
            f"short sample: estimates from {returns.size} returns are unreliable; use {SHORT_SAMPLE} or more"
        )
    if _looks_like_prices(returns):
        warnings.append("the values look like prices, not returns: convert them to returns, or send them as prices")
    zeros = np.count_nonzero(returns == 0.0) / returns.size
    if zeros > 0.25:
        warnings.append(f"{zeros:.0%} of the returns are zero: a stale or pegged price makes the estimates unreliable")
    return warnings


def _looks_like_prices(values: Vector) -> bool:
    """Prices are all but never negative, and lie far from zero or close to the one before."""
    if np.count_nonzero(values > 0.0) < 0.99 * values.size:
        return False
    return bool(values.mean() > 2.0 * values.std() or np.diff(values).var() < 0.5 * values.var())
