"""From bars to forecasts: the calendar, the model and its tails, in one float64 vector.

The vector is a header, the learner as of the open bar's start, the learner after the open bar as it now stands, and
the calendar. The calendar learns only when a bar is settled, so it is never copied or taken back.
"""

import math

import numpy as np

from engine.inputs import MAX_RETURN
from engine.kernel import Vector, kernel
from engine.online import calendar as calendars
from engine.online import learner as learners
from engine.online import stream
from engine.online.calendar import DAY
from engine.online.learner import GAINS, LONG, SHORT, STATE
from engine.online.registry import forecast_path
from engine.online.state import clip
from engine.risk.horizons import over_horizon
from engine.risk.summary import record

__all__ = ["LONG", "SHORT"]

LEARNER_SIZE, PATTERNED, BAR = range(3)
START, OFFSET, LAST_LOCAL = range(3, 6)  # of the open bar, and the local start of the one before; NaN if unknown
RETURN, PERIODS, GAP_SCALE, FACTOR = range(6, 10)  # of the open bar
NEXT_FACTOR = 10
HEADER = 11

LONGEST_CLOSURE = 30 * DAY


def new_forecaster(model_state: Vector, calendar: bool = True) -> Vector:
    """A forecaster with no bar yet, around a model's state, which may be new or in mid-life."""
    learner = learners.new_learner(model_state)
    header = np.ones(HEADER)
    header[:START] = len(learner), calendar, 0.0
    header[START:PERIODS] = math.nan
    return np.concatenate([header, learner, learner, calendars.new_calendar()])


def learn_gains(f: Vector, returns: Vector) -> None:
    """Fill the tail of gains from past standardised returns, oldest first. The long side stays as it is."""
    _learn_gains(f, np.ascontiguousarray(returns, dtype=np.float64))


def trimmed(f: Vector) -> Vector:
    """Without the calendar's room, unless a bar under a day is set."""
    return f if 0.0 < f[BAR] < DAY else f[: HEADER + 2 * int(f[LEARNER_SIZE])].copy()


def model_state(f: Vector) -> Vector:
    """A view of the model's state after the open bar."""
    size = int(f[LEARNER_SIZE])
    return f[HEADER + size + STATE : HEADER + 2 * size]


@kernel
def set_bar(f: Vector, seconds: float, start: float, offset: float) -> None:
    """Fix the bar's length, once: before any bar, with `start` NaN, or with the open bar's as the model gets ready."""
    f[BAR], f[START], f[OFFSET] = seconds, start, offset
    if seconds < DAY:
        calendars.set_slots(_calendar(f), seconds)


@kernel
def open_bar(f: Vector, start: float, offset: float) -> None:
    """Settle the open bar, and begin the one at epoch second `start`, in a zone `offset` seconds east of UTC."""
    settled, live = _settled(f), _live(f)
    for index in range(len(live)):
        settled[index] = live[index]
    patterned = 0.0 < f[BAR] < DAY and f[PATTERNED] != 0.0 and is_ready(f)
    if patterned and not math.isnan(f[LAST_LOCAL] + f[RETURN]) and f[PERIODS] == 1.0:
        calendars.learn(_calendar(f), f[LAST_LOCAL], f[RETURN] ** 2)
    span, f[PERIODS] = start - f[START], 1.0
    if f[BAR] > 0.0 and is_ready(f):
        outage = 1.5 * f[BAR] < span < 6.0 * 3600.0 and f[NEXT_FACTOR] < 2.0
        if outage or span > LONGEST_CLOSURE:
            f[PERIODS] = round(span / f[BAR])
    f[GAP_SCALE] = f[PERIODS]
    f[FACTOR] = f[NEXT_FACTOR] * f[GAP_SCALE]
    f[LAST_LOCAL] = f[START] + f[OFFSET] if patterned else math.nan
    f[START], f[OFFSET], f[RETURN] = start, offset, math.nan
    f[NEXT_FACTOR] = calendars.pattern(_calendar(f), start + offset) if patterned and not math.isnan(start) else 1.0


@kernel
def revise(f: Vector, ret: float, squared_range: float, realized_variance: float) -> None:
    """Take the open bar as it now stands; only the last call counts. NaN is for what is absent."""
    settled, live = _settled(f), _live(f)
    for index in range(len(live)):
        live[index] = settled[index]
    f[RETURN] = ret
    if not math.isnan(ret):
        learners.step(live, clip(ret / math.sqrt(f[FACTOR]), -MAX_RETURN, MAX_RETURN))


@kernel
def is_ready(f: Vector) -> bool:
    """Whether the warm-up is over."""
    return stream.is_ready(_live(f)[STATE:])


@kernel
def variance(f: Vector) -> float:
    """The variance of the bar after the open one; NaN until ready."""
    return stream.variance(_live(f)[STATE:]) * f[NEXT_FACTOR]


@kernel
def risk(f: Vector, side: int, levels: Vector, value_at_risk: Vector, expected_shortfall: Vector) -> None:
    """Fill in the VaR and ES of the bar after the open one, for LONG or SHORT."""
    learners.risk(_live(f), side, f[NEXT_FACTOR], levels, value_at_risk, expected_shortfall)


@kernel
def periods(f: Vector) -> float:
    """The bars that the open bar's return spans: 1, but after an unexpected gap."""
    return f[PERIODS]


@kernel
def gap_scale(f: Vector) -> float:
    """The open bar's variance over what was published before its time was known."""
    return f[GAP_SCALE]


@kernel
def factor(f: Vector) -> float:
    """What the open bar's squared return is divided by before the model sees it."""
    return f[FACTOR]


def variance_path(f: Vector, horizon: int) -> Vector:
    """The variances of the `horizon` bars after the open one."""
    return forecast_path(model_state(f), horizon) * factor_path(f, horizon)


def factor_path(f: Vector, horizon: int) -> Vector:
    """The pattern's factors for the `horizon` bars after the open one."""
    path = np.ones(horizon)
    path[0] = f[NEXT_FACTOR]
    return path


def daily_pattern(f: Vector) -> tuple[Vector, Vector] | None:
    """Seconds after local midnight, and the variance factor of the bar that starts then; None with no calendar."""
    if not (0.0 < f[BAR] < DAY and f[PATTERNED]):
        return None
    calendar = _calendar(f)
    count = int(calendar[calendars.SLOT_COUNT])
    return np.linspace(0.0, DAY, count, endpoint=False), np.roll(calendar[calendars.FACTORS :][:count], 1)


def bars_per_year(f: Vector) -> float | None:
    """For annualising; None with no bar."""
    return float((252.0 if f[BAR] <= DAY else 365.25) * DAY / f[BAR]) if f[BAR] else None


def horizon_risk(f: Vector, side: int, levels: Vector, horizon: int) -> tuple[Vector, Vector]:
    """The VaR and ES of the sum of the next `horizon` returns."""
    value_at_risk, expected_shortfall = np.empty(len(levels)), np.empty(len(levels))
    risk(f, side, levels, value_at_risk, expected_shortfall)
    return over_horizon(levels, value_at_risk, expected_shortfall, variance_path(f, horizon))


@kernel
def _learn_gains(f: Vector, returns: Vector) -> None:
    for standardised in returns:
        if math.isfinite(standardised):
            record(_settled(f)[GAINS:STATE], -standardised)
            record(_live(f)[GAINS:STATE], -standardised)


@kernel
def _settled(f: Vector) -> Vector:
    return f[HEADER : HEADER + int(f[LEARNER_SIZE])]


@kernel
def _live(f: Vector) -> Vector:
    size = int(f[LEARNER_SIZE])
    return f[HEADER + size : HEADER + 2 * size]


@kernel
def _calendar(f: Vector) -> Vector:
    return f[HEADER + 2 * int(f[LEARNER_SIZE]) :]
