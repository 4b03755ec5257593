"""The calendar of a symbol with bars under a day: its sessions and its pattern, applied bar by bar.

Before a bar's time is known, its factor is that of the bar that the sessions expect: the next in line, or the first
after a break. If the bar then comes later than expected, its factor is the sum over the time that it spans.
"""

import math

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.models.state import LONGEST_ZERO_RUN
from engine.online import pattern as patterns
from engine.online import sessions as trading
from engine.online.durations import DAY, HOUR, WEEK
from engine.online.sessions import BAR, CLOSES_AT, LONG_BREAK, MEAN_WAIT, NARROWEST, SLOT_COUNT, time_of_day

SHIFT = 0  # added to times in UTC, to follow a market whose clocks have changed
ZERO_RUN = 1
FACTOR, CLOSED, BREAK_SHARE = range(2, 5)  # of the open bar: CLOSED is the seconds of its break, and NaN in an outage
NEXT_FACTOR = 5
DUE, START, NEXT_START = range(6, 9)  # when the open bar was next in line, when it came, and when the next should
OPENS_AT, LAST_OPENING = 9, 10  # the usual and the latest time of day at which a long break ended
SESSIONS = 11
PATTERN = SESSIONS + trading.SIZE
SIZE = PATTERN + patterns.SIZE

HOLIDAY = 0.4
"""The share of their usual variance that whole missing sessions count for: the market was most likely shut."""
LONGEST_WALK = 2 * WEEK


@lean_kernel
def begin(calendar: Vector, bar: float) -> None:
    """Set up SIZE zeros for bars of this many seconds."""
    calendar[OPENS_AT] = calendar[LAST_OPENING] = math.nan
    lose_time(calendar)
    trading.begin(calendar[SESSIONS:PATTERN], bar)
    patterns.begin(calendar[PATTERN:], calendar[SESSIONS + SLOT_COUNT])


@lean_kernel
def lose_time(calendar: Vector) -> None:
    """Open a bar that has no time. It teaches nothing, and neither does the next."""
    calendar[DUE] = calendar[START] = calendar[NEXT_START] = math.nan
    calendar[NEXT_FACTOR], calendar[CLOSED] = 1.0, 0.0


@lean_kernel
def settle(calendar: Vector, ret: float) -> None:
    """Learn from the open bar's final return, unless the price is stale."""
    sessions, pattern = calendar[SESSIONS:PATTERN], calendar[PATTERN:]
    calendar[ZERO_RUN] = calendar[ZERO_RUN] + 1.0 if ret == 0.0 else 0.0
    if math.isnan(calendar[DUE] + calendar[CLOSED] + ret) or calendar[ZERO_RUN] > LONGEST_ZERO_RUN:
        return
    pace = min(sessions[BAR] * trading.wait(sessions, calendar[DUE]) / NARROWEST, 1.0)
    surprise = patterns.learn_level(pattern, ret * ret / calendar[FACTOR], pace)
    if calendar[CLOSED] > 0.0:
        period = sessions[BAR] * sessions[MEAN_WAIT]
        patterns.learn_break(pattern, calendar[CLOSED], period, surprise, calendar[BREAK_SHARE])
    else:
        patterns.learn_bar(pattern, calendar[DUE], surprise, pace)


@lean_kernel
def advance(calendar: Vector, start: float, offset: float, span: float) -> tuple[float, float]:
    """Open the bar that starts `span` seconds after the last, and give its periods and its gap scale."""
    sessions = calendar[SESSIONS:PATTERN]
    bar, due, published = sessions[BAR], calendar[START] + sessions[BAR], calendar[NEXT_FACTOR]
    if span > LONG_BREAK and HOUR % bar == 0.0:
        _follow_clocks(calendar, start + offset, span > DAY and offset == 0.0)
        sessions[CLOSES_AT] = time_of_day(due)
    local = start + offset + calendar[SHIFT]
    periods, factor, closed = 1.0, published, 0.0
    if not math.isnan(due):
        bars = max(np.floor(span / bar + 0.25), 1.0)  # a change of the clocks may stretch a long bar
        if bars > 1.0 and bars - 1.0 > trading.patience(sessions, due):
            periods, factor, closed = _judge_gap(calendar, max(local, due), bars)
        elif calendar[NEXT_START] > due:
            factor = patterns.of_bar(calendar[PATTERN:], due)
        if not closed > 0.0:
            trading.learn_wait(sessions, due, bars)
    calendar[DUE], calendar[START], calendar[FACTOR], calendar[CLOSED] = due, local, factor, closed
    calendar[BREAK_SHARE] = min(_of_break(calendar, closed) / factor, 1.0) if closed > 0.0 else 0.0
    if trading.mark(sessions, local):
        patterns.normalise(calendar[PATTERN:])
    calendar[NEXT_START], calendar[NEXT_FACTOR] = expect(calendar, local)
    return periods, factor / published if periods > 1.0 else 1.0


@lean_kernel
def expect(calendar: Vector, last: float) -> tuple[float, float]:
    """The start and the factor of the bar that is expected after one at `last`."""
    start = trading.next_start(calendar[SESSIONS:PATTERN], last)
    closed = start - (last + calendar[SESSIONS + BAR])
    return start, _of_break(calendar, closed) if closed > 0.0 else patterns.of_bar(calendar[PATTERN:], start)


@lean_kernel
def _of_break(calendar: Vector, closed: float) -> float:
    return patterns.of_break(calendar[PATTERN:], closed, calendar[SESSIONS + BAR] * calendar[SESSIONS + MEAN_WAIT])


@lean_kernel
def _judge_gap(calendar: Vector, local: float, bars: float) -> tuple[float, float, float]:
    """The periods, the factor and the longest break of a bar that comes `bars` after the last."""
    sessions, published = calendar[SESSIONS:PATTERN], calendar[NEXT_FACTOR]
    due = calendar[START] + sessions[BAR]
    resting = calendar[NEXT_START] > due
    if resting and local <= calendar[NEXT_START]:
        closed = max(local - due, sessions[BAR])
        return 1.0, _of_break(calendar, closed), closed
    spanned, factor, closed, reopens = _walk(calendar, min(local, due + LONGEST_WALK))
    if closed == 0.0:
        return bars, max(factor * bars / spanned, published), math.nan
    if local > due + LONGEST_WALK:
        stretch = (local - due) / LONGEST_WALK
        return max(np.rint(spanned * stretch), 2.0), max(factor * stretch, published), math.nan
    if resting and spanned - 1.0 <= trading.patience(sessions, local):
        return 1.0, _of_break(calendar, closed), closed
    if resting and reopens:
        factor = published + HOLIDAY * (factor - published)
    return max(np.rint(spanned), 2.0), max(factor, published), closed


@lean_kernel
def _walk(calendar: Vector, end: float) -> tuple[float, float, float, bool]:
    """Go from the open bar to one at `end`, through the sessions and the breaks between them.

    Gives the bars of trading time, the sum of the factors, the longest break, and whether `end` is the end of one.
    """
    sessions = calendar[SESSIONS:PATTERN]
    bar, time = sessions[BAR], calendar[NEXT_START]
    spanned, total, longest, counted_to = 0.0, 0.0, 0.0, calendar[START] + bar
    while True:
        after = trading.following(sessions, time)
        arrived = after > end
        if arrived or trading.is_open(sessions, time, calendar[START]):
            closed = time - counted_to
            reopens = closed > 2.0 * bar * trading.patience(sessions, counted_to)
            if reopens:
                longest, total = max(longest, closed), total + _of_break(calendar, closed)
                counted_to = end if arrived else time
            bars = ((end + bar if arrived else after) - counted_to) / bar
            spanned, counted_to = spanned + bars, after
            total += (bars - reopens) * patterns.of_bar(calendar[PATTERN:], time) / trading.wait(sessions, time)
            if arrived:
                return spanned, total, longest, reopens
        time = after


@lean_kernel
def _follow_clocks(calendar: Vector, local: float, may_change: bool) -> None:
    """On UTC, an opening just an hour off after a weekend is taken for a change of clocks. Any opening may undo it."""
    late = (local + calendar[SHIFT] - calendar[OPENS_AT] + DAY / 2.0) % DAY - DAY / 2.0
    if abs(abs(late) - HOUR) < NARROWEST:
        shift = calendar[SHIFT] - math.copysign(HOUR, late)
        if shift == 0.0 or (abs(shift) == HOUR and may_change):
            calendar[SHIFT] = shift
    opening = time_of_day(local + calendar[SHIFT])
    if abs(opening - calendar[LAST_OPENING]) < NARROWEST:
        calendar[OPENS_AT] = opening
    calendar[LAST_OPENING] = opening
