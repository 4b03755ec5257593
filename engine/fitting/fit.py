"""The way in to every batch fit: check the request, hand it to its model, and add the warnings common to all."""

from typing import Any

from engine.control import Control
from engine.fitting.excess import flag_high_forecasts
from engine.fitting.options import MIN_RETURNS, require_length, whole_number
from engine.fitting.registry import find_model
from engine.fitting.regressors import aligned
from engine.fitting.result import Fit
from engine.fitting.sample import check_sample, read_sample, sample_warnings
from engine.fitting.stale import hold_up_forecasts
from engine.frames.given import read_returns

__all__ = ["check_request", "check_sample", "fit"]


def fit(
    returns: Any,
    model: str = "garch",
    dist: str = "normal",
    mean: str = "constant",
    *,
    control: Control | None = None,
    **options: Any,
) -> Fit:
    """Fit the returns as they are. `engine.fit` describes the arguments, and adds a calendar to intraday returns."""
    given = read_returns(returns)
    sample, options = read_sample(given.values), _given(options)
    options = aligned(options, given) if options else options
    check_request(sample.returns.size, model, dist, mean, **options)
    if not sample.moves:
        check_sample(sample.returns)
    control = control or Control()
    control.report(0.0)
    result = find_model(model).fit(sample.returns, dist, mean, control, **options)
    result.given, result.warnings[:0] = given, given.warnings + sample_warnings(sample)
    hold_up_forecasts(result, sample)
    flag_high_forecasts(result, sample.returns)
    control.report(1.0)
    return result


def check_request(
    nobs: int, /, model: str = "garch", dist: str = "normal", mean: str = "constant", **options: Any
) -> None:
    """Make every check that needs no data: names, options and the minimum length. Compiles nothing."""
    options = _given(options)
    if "seed" in options:
        whole_number("seed", options["seed"], 0, 2**63 - 1)
    find_model(model).check(nobs, dist, mean, **options)
    require_length(nobs, MIN_RETURNS, "a fit")


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None} if options else options
