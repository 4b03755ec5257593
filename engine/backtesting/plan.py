"""A backtest's request, checked, with its defaults filled in."""

from dataclasses import dataclass
from typing import Any

from engine.backtesting.entries import Entry, read_entries
from engine.fitting.options import MIN_RETURNS, flag, whole_number
from engine.inputs import as_levels

USUAL_WINDOW = 1000
MIN_USUAL_SCORED = 250
QUICK_STREAM_MODELS = ("adaptive", "adavol", "ewma")
QUICK_FITTED_MODELS = ("garch", "gjr-t")
MIN_QUICK_WINDOW = 100
MAX_QUICK_WORK = 5_000_000
MAX_WORK = 1_000_000_000
"""Work is counted in returns fitted, summed over all windows."""
MAX_FORECASTS = 30_000_000
MAX_LEVELS = 20
LARGEST = 10**9


@dataclass(frozen=True)
class Schedule:
    """When models are refitted, and on what. A window ends just before the first return that it forecasts."""

    nobs: int
    window: int
    refit_every: int
    expanding: bool

    @property
    def ends(self) -> range:
        """Each window's end, exclusive."""
        return range(self.window, self.nobs, self.refit_every)

    def start(self, end: int) -> int:
        """The start of the window that ends at `end`."""
        return 0 if self.expanding else end - self.window

    @property
    def work(self) -> int:
        """The returns that one model is fitted to, summed over its windows."""
        return len(self.ends) * ((self.window + self.ends[-1]) // 2 if self.expanding else self.window)


@dataclass(frozen=True)
class Plan:
    """What to run."""

    entries: list[Entry]
    schedule: Schedule
    levels: tuple[float, ...]


def make_plan(nobs: int, models: Any, window: Any, refit_every: Any, levels: Any, expanding: Any) -> Plan:
    """Check a request for a series of `nobs` returns. A ValueError names what is wrong."""
    schedule = Schedule(
        nobs,
        _window(nobs, window),
        whole_number("refit_every", refit_every, 1, LARGEST),
        flag("expanding", expanding),
    )
    entries = read_entries(_quick_models(schedule) if models is None else models, schedule.window, nobs)
    plan = Plan(entries, schedule, tuple(as_levels(levels).tolist()))
    _check_size(plan)
    return plan


def _window(nobs: int, window: Any) -> int:
    if window is None:
        if nobs < 2 * MIN_RETURNS:
            raise ValueError(f"too few returns: a backtest needs at least {2 * MIN_RETURNS}, got {nobs}")
        return USUAL_WINDOW if nobs >= USUAL_WINDOW + MIN_USUAL_SCORED else nobs // 2
    length = whole_number("window", window, 1, LARGEST)
    if length >= nobs:
        raise ValueError(
            f"window is {length:,}, but there are only {nobs:,} returns: "
            "it must be shorter than the data, to leave some to forecast"
        )
    return length


def _quick_models(schedule: Schedule) -> tuple[str, ...]:
    """Fitted models join the stream models where the window is long enough for them, and the refits are quick."""
    fits = schedule.window >= MIN_QUICK_WINDOW and schedule.work <= MAX_QUICK_WORK
    return QUICK_STREAM_MODELS + (QUICK_FITTED_MODELS if fits else ())


def _check_size(plan: Plan) -> None:
    if len(plan.levels) > MAX_LEVELS:
        raise ValueError(f"levels has {len(plan.levels):,} values: the limit is {MAX_LEVELS}")
    forecasts = plan.schedule.nobs * len(plan.entries) * len(plan.levels)
    if forecasts > MAX_FORECASTS:
        raise ValueError(f"returns × models × levels is {forecasts:,}: the limit is {MAX_FORECASTS:,}")
    work = plan.schedule.work * sum(entry.refitted for entry in plan.entries)
    if work > MAX_WORK:
        raise ValueError(
            f"the windows of all the fits hold {work:,} returns, and the limit is {MAX_WORK:,}: "
            "raise refit_every, or use a shorter rolling window"
        )
