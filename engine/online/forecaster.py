"""From bars to forecasts: the calendar, the model and its tails, in one float64 vector.

The vector is a header, the learner as of the open bar's start, the learner after the open bar as it now stands, and
the calendar. The calendar learns only when a bar is settled, so it is never copied or taken back. The bytes are
stored, so a slot's place and meaning, in any of the parts, are fixed for good.
"""

import math

import numpy as np

from engine.inputs import MAX_RETURN
from engine.kernel import Vector, lean_kernel
from engine.models.state import MEAN, clip
from engine.online import calendar as calendars
from engine.online import learner as learners
from engine.online import outlook
from engine.online.durations import DAY
from engine.online.learner import LONG, SHORT
from engine.online.registry import describe
from engine.risk.horizons import sum_moments

__all__ = ["LONG", "SHORT"]

LEARNER_SIZE, PATTERNED, BAR = range(3)
TIMED = 3  # whether time counts: from the first bar after a model was ready
START, OFFSET, RETURN = range(4, 7)  # of the open bar; NaN if unknown
PERIODS, GAP_SCALE, FACTOR, NEXT_FACTOR = range(7, 11)
AFTER_GAP = 11  # whether the open bar follows a break or an outage, which leaves its measures out of proportion
WITHHELD = 12  # whether the learner came during the open bar, and so is not to see it
STEPS, ELAPSED = 13, 14  # for bars of a day or more: how many have come, and over how long
HEADER = 15

LONGEST_CLOSURE = 30 * DAY
"""Between bars of a day or more, only a longer gap than this is unexpected."""
DAYS_A_YEAR = np.array([252.0, 304.0, 365.25])


def new_forecaster(model_state: Vector, calendar: bool = True) -> Vector:
    """A forecaster with no bar yet, around a model's state, which may be new or in mid-life."""
    learner, header = learners.new_learner(model_state), np.zeros(HEADER)
    header[:BAR], header[START:PERIODS], header[PERIODS:AFTER_GAP] = (len(learner), calendar), math.nan, 1.0
    return np.concatenate([header, learner, learner, np.zeros(calendars.SIZE)])


def with_model(f: Vector, model_state: Vector) -> Vector:
    """The same bar and calendar with another model, which starts from the next bar."""
    learner, header = learners.new_learner(model_state), f[:HEADER].copy()
    header[[LEARNER_SIZE, TIMED, WITHHELD]] = len(learner), f[TIMED] or is_ready(f), True
    return np.concatenate([header, learner, learner, _calendar(f)])


def trimmed(f: Vector) -> Vector:
    """Without the calendar's room, unless a bar under a day is set."""
    return f if 0.0 < f[BAR] < DAY else f[: HEADER + 2 * int(f[LEARNER_SIZE])].copy()


def model_state(f: Vector) -> Vector:
    """A view of the model's state after the open bar."""
    return learners.model_state(_live(f))


def learn_gains(f: Vector, returns: Vector) -> None:
    """Fill the tail of gains from past standardised returns, oldest first. The long side stays as it is."""
    _learn_gains(f, np.ascontiguousarray(returns[np.isfinite(returns)], dtype=np.float64))


@lean_kernel
def set_bar(f: Vector, seconds: float, start: float, offset: float) -> None:
    """Fix the bar's length, once: before any bar, with `start` NaN, or with the open bar's as the model gets ready."""
    f[BAR], f[START], f[OFFSET] = seconds, start, offset
    if seconds < DAY:
        calendars.begin(f[HEADER + 2 * int(f[LEARNER_SIZE]) :], seconds)


@lean_kernel
def open_bar(f: Vector, start: float, offset: float) -> None:
    """Settle the open bar, and begin the one at epoch second `start`, in a zone `offset` seconds east of UTC."""
    size = int(f[LEARNER_SIZE])
    _copy(f[HEADER + size : HEADER + 2 * size], f[HEADER : HEADER + size])
    if is_ready(f):
        f[TIMED] = 1.0
    if f[TIMED] and 0.0 < f[BAR] < DAY:
        _follow_calendar(f, f[HEADER + 2 * size :], start, offset)
    elif f[TIMED] and f[BAR] >= DAY:
        span = start - f[START]
        f[PERIODS] = f[GAP_SCALE] = f[FACTOR] = 1.0
        if span > LONGEST_CLOSURE:
            usual = f[ELAPSED] / f[STEPS] if f[STEPS] else f[BAR]
            f[PERIODS] = f[GAP_SCALE] = f[FACTOR] = max(np.rint(span / usual), 2.0)
        elif span > 0.0:
            f[STEPS], f[ELAPSED] = f[STEPS] + 1.0, f[ELAPSED] + span
    f[START], f[OFFSET], f[RETURN], f[WITHHELD] = start, offset, math.nan, 0.0


@lean_kernel
def revise(f: Vector, ret: float, squared_range: float, realized_variance: float) -> None:
    """Take the open bar as it now stands; only the last call counts. NaN is for what is absent."""
    size = int(f[LEARNER_SIZE])
    live = f[HEADER + size : HEADER + 2 * size]
    if not math.isnan(f[RETURN]):
        _copy(f[HEADER : HEADER + size], live)
    f[RETURN] = ret
    if not (math.isnan(ret) or f[WITHHELD]):
        divisor = math.nan if f[AFTER_GAP] else f[FACTOR]
        plain = clip(ret / math.sqrt(f[FACTOR]), -MAX_RETURN, MAX_RETURN)
        learners.step(live, plain, squared_range / divisor, realized_variance / divisor)


@lean_kernel
def is_ready(f: Vector) -> bool:
    """Whether the warm-up is over."""
    return not math.isnan(variance(f))


@lean_kernel
def variance(f: Vector) -> float:
    """The variance of the bar after the open one; NaN until ready."""
    return learners.variance(f[HEADER + int(f[LEARNER_SIZE]) :]) * f[NEXT_FACTOR]


@lean_kernel
def risk(f: Vector, side: int, levels: Vector, value_at_risk: Vector, expected_shortfall: Vector) -> None:
    """Fill in the VaR and ES of the bar after the open one, for LONG or SHORT."""
    learners.risk(f[HEADER + int(f[LEARNER_SIZE]) :], side, f[NEXT_FACTOR], levels, value_at_risk, expected_shortfall)


@lean_kernel
def periods(f: Vector) -> float:
    """The bars that the open bar's return spans: 1, but after an unexpected gap."""
    return f[PERIODS]


@lean_kernel
def gap_scale(f: Vector) -> float:
    """The open bar's variance over what was published before its time was known: 1, but after an unexpected gap."""
    return f[GAP_SCALE]


@lean_kernel
def factor(f: Vector) -> float:
    """What the open bar's squared return is divided by before the model sees it."""
    return f[FACTOR]


@lean_kernel
def next_factor(f: Vector) -> float:
    """The pattern's factor inside `variance`."""
    return f[NEXT_FACTOR]


def variance_path(f: Vector, horizon: int) -> Vector:
    """The variances of the `horizon` bars after the open one."""
    return learners.variance_path(_live(f), horizon) * factor_path(f, horizon)


def factor_path(f: Vector, horizon: int) -> Vector:
    """The pattern's factors for the `horizon` bars after the open one."""
    factors = outlook.factor_path(_calendar(f), horizon) if has_pattern(f) else np.ones(horizon)
    factors[0] = f[NEXT_FACTOR]
    return factors


def horizon_risk(f: Vector, side: int, levels: Vector, horizon: int) -> tuple[Vector, Vector]:
    """The VaR and ES of the sum of the next `horizon` returns."""
    value_at_risk, expected_shortfall = np.empty((2, len(levels)))
    variances, state = learners.variance_path(_live(f), horizon), model_state(f)
    if horizon == 1 or not is_ready(f):
        risk(f, side, levels, value_at_risk, expected_shortfall)
    else:
        params = describe(state)["params"]
        mu, phi = params.get("mu") or 0.0, params.get("ar1") or 0.0
        mean, total = sum_moments(variances, factor_path(f, horizon), state[MEAN], mu, phi)
        learners.risk_of(_live(f), side, math.sqrt(total), mean, levels, value_at_risk, expected_shortfall)
    return value_at_risk, expected_shortfall


def has_pattern(f: Vector) -> bool:
    """Whether a pattern is learned: with a calendar, and a bar under a day."""
    return bool(f[PATTERNED]) and 0.0 < f[BAR] < DAY


def daily_pattern(f: Vector) -> tuple[Vector, Vector] | None:
    """The seconds after local midnight at which bars come, and their variance factors; None with no pattern."""
    return outlook.daily_pattern(_calendar(f)) if has_pattern(f) else None


def bars_per_year(f: Vector) -> float | None:
    """From the learned sessions, or for daily bars from the days of the week that have one. None with no bar."""
    if f[BAR] < DAY:
        return outlook.year(_calendar(f))[0] if f[BAR] else None
    if f[BAR] > DAY:
        return float(DAYS_A_YEAR[-1] * DAY / f[BAR])
    seen = DAYS_A_YEAR[-1] * f[STEPS] * DAY / f[ELAPSED] if f[STEPS] >= 7.0 else 0.0
    return float(DAYS_A_YEAR[np.argmin(np.abs(DAYS_A_YEAR - seen))])


def annual_variance(f: Vector) -> float | None:
    """The present level over a year of bars, breaks included. None with no bar, and until ready."""
    weight = outlook.year(_calendar(f))[1] if has_pattern(f) else bars_per_year(f)
    return weight * variance(f) / float(f[NEXT_FACTOR]) if weight and is_ready(f) else None


@lean_kernel
def _follow_calendar(f: Vector, calendar: Vector, start: float, offset: float) -> None:
    """With no pattern the sessions are still learned, to tell an outage from a break."""
    if f[PATTERNED]:
        calendars.settle(calendar, f[RETURN])
    if math.isnan(start):
        calendars.lose_time(calendar)
        f[PERIODS], f[GAP_SCALE], f[FACTOR], f[NEXT_FACTOR], f[AFTER_GAP] = 1.0, 1.0, f[NEXT_FACTOR], 1.0, 0.0
        return
    f[PERIODS], f[GAP_SCALE] = calendars.advance(calendar, start, offset, start - f[START])
    f[AFTER_GAP] = calendar[calendars.CLOSED] != 0.0
    if f[PATTERNED]:
        f[FACTOR], f[NEXT_FACTOR] = calendar[calendars.FACTOR], calendar[calendars.NEXT_FACTOR]
    else:
        f[FACTOR] = f[GAP_SCALE] = f[PERIODS]


@lean_kernel
def _learn_gains(f: Vector, returns: Vector) -> None:
    for standardised in returns:
        learners.learn_gain(f[HEADER:], standardised)
        learners.learn_gain(f[HEADER + int(f[LEARNER_SIZE]) :], standardised)


@lean_kernel
def _copy(source: Vector, target: Vector) -> None:
    for index in range(len(target)):
        target[index] = source[index]


def _live(f: Vector) -> Vector:
    size = int(f[LEARNER_SIZE])
    return f[HEADER + size : HEADER + 2 * size]


def _calendar(f: Vector) -> Vector:
    return f[HEADER + 2 * int(f[LEARNER_SIZE]) :]
