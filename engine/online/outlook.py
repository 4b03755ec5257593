"""What a calendar expects further ahead: the factors of the coming bars, and a usual week."""

import math

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.online import pattern as patterns
from engine.online import sessions as trading
from engine.online.calendar import PATTERN, SESSIONS, SHIFT, START, expect
from engine.online.durations import DAY, WEEK
from engine.online.sessions import BAR, SLOT_COUNT, TODAY

WEEKS_A_YEAR = 365.25 / 7.0
TRADING_WEEKS_A_YEAR = 252.0 / 5.0


def factor_path(calendar: Vector, horizon: int) -> Vector:
    """The factors of the bars that are expected after the open one."""
    factors = np.ones(horizon)
    if not math.isnan(calendar[START]):
        _follow(calendar, factors)
    return factors


def daily_pattern(calendar: Vector) -> tuple[Vector, Vector]:
    """The seconds after local midnight of each slot that trades, and the mean factor of its bars over a week."""
    bars, total, starts, _ = _usual_week(calendar)
    traded = np.flatnonzero(bars)
    seconds = (starts[traded] - calendar[SHIFT]) % DAY
    order = np.argsort(seconds)
    return seconds[order], (total[traded] / bars[traded])[order]


def year(calendar: Vector) -> tuple[float, float]:
    """The number of bars in a year, and the sum of their factors. A market that shuts has holidays too."""
    bars, total, _, traded = _usual_week(calendar)
    weeks = WEEKS_A_YEAR if traded > 6.5 * DAY else TRADING_WEEKS_A_YEAR
    return weeks * float(bars.sum()), weeks * float(total.sum())


def _usual_week(calendar: Vector) -> tuple[Vector, Vector, Vector, float]:
    """By slot, over the next week: its bars, the sum of their factors, and its time; and the seconds of trading."""
    bars, total, starts = np.zeros((3, int(calendar[SESSIONS + SLOT_COUNT])))
    return bars, total, starts, _tally(calendar, bars, total, starts)


@lean_kernel
def _follow(calendar: Vector, factors: Vector) -> None:
    """Where trading is thin, each bar comes after the usual wait, unless a break begins first."""
    sessions, last = calendar[SESSIONS:PATTERN], calendar[START]
    bar = sessions[BAR]
    for ahead in range(len(factors)):
        start, factors[ahead] = expect(calendar, last)
        waiting = np.rint(trading.wait(sessions, start)) - 1.0 if start == last + bar else 0.0
        while waiting > 0.0:
            rest_of_slot = math.ceil((trading.following(sessions, start) - start) / bar) - 1.0
            last = start + bar * min(rest_of_slot, waiting - 1.0)
            waiting -= (last - start) / bar + 1.0
            start, factor = expect(calendar, last)
            if start > last + bar:
                factors[ahead], waiting = factor, 0.0
        last = start


@lean_kernel
def _tally(calendar: Vector, bars: Vector, total: Vector, starts: Vector) -> float:
    """Walk a week slot by slot, from the open bar."""
    sessions = calendar[SESSIONS:PATTERN]
    bar, traded = sessions[BAR], 0.0
    origin = DAY * sessions[TODAY] if math.isnan(calendar[START]) else calendar[START]
    last = max(origin, trading.following(sessions, origin) - bar)
    end = last + WEEK
    while last < end:
        start, factor = expect(calendar, last)
        after = trading.following(sessions, start)
        slot, count = trading.part_of_day(start, len(bars)), max((after - start) / bar, 1.0)
        returns = count / trading.wait(sessions, start)
        ordinary = patterns.of_bar(calendar[PATTERN:], start)
        bars[slot], total[slot] = bars[slot] + returns, total[slot] + returns * ordinary + (factor - ordinary)
        starts[slot], traded, last = start, traded + after - start, after - bar
    return traded
