"""The way in to a backtest: check the request, forecast with every model on all cores, and compare."""

from functools import partial
from typing import Any

import numpy as np

from engine.backtesting.entries import Entry, align_entries
from engine.backtesting.forecasts import Forecasts
from engine.backtesting.plan import Plan, make_plan
from engine.backtesting.pool import Task, run_in_order, usable_cores
from engine.backtesting.proxy import make_proxy, read_ranges
from engine.backtesting.refits import Refits
from engine.backtesting.result import Backtest, compare
from engine.backtesting.windows import Windows
from engine.control import Control
from engine.fitting.fit import check_sample
from engine.fitting.options import whole_number
from engine.frames.given import read_returns
from engine.inputs import DEFAULT_LEVELS
from engine.intraday.bars import Pattern, in_bars
from engine.kernel import Vector
from engine.online.replay import replay

MAX_THREADS = 256


def backtest(
    returns: Any,
    models: Any = None,
    window: int | None = None,
    refit_every: int = 21,
    levels: Any = DEFAULT_LEVELS,
    high: Any = None,
    low: Any = None,
    expanding: bool = False,
    control: Control | None = None,
    *,
    transform: str = "log",
    times: Any = None,
    timezone: str | None = None,
    bar: str = "auto",
    calendar: bool | Pattern = True,
    threads: int | None = None,
) -> Backtest:
    """Compare models' one-step forecasts of a series, each made from earlier returns only.

    models: names ("adaptive", "gjr", "gjr-t"), or dicts of `model`, its options and perhaps a `name`. Fitted models
        take `risk`: "empirical" (filtered historical simulation, the default) or "model". None is a quick comparison.
    window: the returns that a fit sees, and that pass before scoring starts. None is 1,000, or half a short series.
    refit_every: the periods between fits.
    high, low: each period's prices, to score variances against Parkinson's proxy.
    expanding: whether fits see all earlier returns.
    control: receives progress, and can cancel.
    transform: "diff" where the returns are differences of prices, so that a range is high - low.
    times, timezone, bar, calendar: as for `replay`. On intraday returns, every model works inside one calendar.
    threads: all cores by default. The result does not depend on it.

    Raises a ValueError that names the cause for bad input.
    """
    given = read_returns(returns)
    high, low, bars = given.align(high), given.align(low), in_bars(given, times, timezone, bar, calendar)
    series, pattern = bars.given.values, bars.pattern
    plan = make_plan(series.size, align_entries(models, given), window, refit_every, levels, expanding)
    ranges = read_ranges(given.values.size, high, low, transform)
    if ranges is not None and bars.firsts is not None:
        high, low = (
            np.maximum.reduceat(np.asarray(high), bars.firsts),
            np.minimum.reduceat(np.asarray(low), bars.firsts),
        )
        ranges = read_ranges(series.size, high, low, transform)
    check_sample(series)
    threads = usable_cores() if threads is None else whole_number("threads", threads, 1, MAX_THREADS)
    control = control or Control()
    control.report(0.0)
    forecasts = _forecast(pattern.divide(series) if pattern else series, plan, threads, control.part(0.0, 0.98))
    if pattern:
        _put_back(pattern.factors, forecasts)
    result = compare(bars.given, make_proxy(series, ranges), plan, forecasts, pattern)
    control.report(1.0)
    return result


def check_request(
    nobs: int,
    models: Any = None,
    window: int | None = None,
    refit_every: int = 21,
    levels: Any = DEFAULT_LEVELS,
    high: Any = None,
    low: Any = None,
    expanding: bool = False,
    *,
    transform: str = "log",
) -> None:
    """Make every check that does not need the returns themselves. Compiles nothing."""
    make_plan(nobs, models, window, refit_every, levels, expanding)
    read_ranges(nobs, high, low, transform)


def _forecast(returns: Vector, plan: Plan, threads: int, control: Control) -> dict[str, Forecasts]:
    forecasts = {entry.name: Forecasts.blank(returns.size, len(plan.levels)) for entry in plan.entries}
    tasks: list[Task] = []
    for entry in plan.entries:
        if entry.refitted:
            tasks += Refits(Windows(entry, returns, plan.schedule, plan.levels, forecasts[entry.name])).tasks()
        else:
            tasks.append(partial(_stream, entry, returns, plan, forecasts[entry.name]))
    run_in_order(tasks, threads, control)
    return forecasts


def _put_back(factors: Vector, forecasts: dict[str, Forecasts]) -> None:
    scales = np.sqrt(factors)[:, None]
    for own in forecasts.values():
        own.variance *= factors
        own.value_at_risk *= scales
        own.expected_shortfall *= scales


def _stream(entry: Entry, returns: Vector, plan: Plan, forecasts: Forecasts, control: Control) -> None:
    """A stream model learns from the first return on, and is scored after the first window like the rest."""
    control.report(0.0)
    run, rows = replay(returns, entry.model, plan.levels, **entry.options), slice(plan.schedule.window, None)
    forecasts.variance[rows] = run.variance[rows]
    forecasts.value_at_risk[rows] = run.value_at_risk[rows]
    forecasts.expected_shortfall[rows] = run.expected_shortfall[rows]
