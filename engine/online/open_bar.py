"""The bar that ticks are filling: its close, its return so far, and its range.

A price under the same stamp as the last replaces it. Each other tick leaves the close before it as a *print*. A stray
print is never the median of three in a row, so the range of those medians shows which extremes to believe.
NaN stands for what a bar or a tick does not have.
"""

import math

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.online.transforms import DIFF, SIMPLE, price_after, return_between

# A tick. It has a return or a price; if it has both, neither is worked out from the other.
TICK_TIME, TICK_RETURN, TICK_PRICE, TICK_HIGH, TICK_LOW, TICK_VARIANCE, TICK_SPLIT, TICK_SIZE = range(8)

# What the bar's own ticks have added up to.
OPENED, STAMP, CLOSE, RETURN = range(4)  # OPENED and STAMP are the times of its first and its latest tick
LAST_HIGH, LAST_LOW, LAST_VARIANCE = range(4, 7)  # as the latest tick gave them
HIGH, LOW, VARIANCE = range(7, 10)  # as earlier ticks gave them, and the medians of the prints
TOP, BOTTOM, OLDER, NEWER = range(10, 14)  # the extreme prints, and the last two
OWN_SIZE = 14
# What it takes from the bars before it.
PREVIOUS = OWN_SIZE  # their last close
SPLIT = PREVIOUS + 1  # how many shares each became since
USUAL_RANGE = SPLIT + 1  # of their believed prices, as a share of the close
SIZE = USUAL_RANGE + 1

STRAY = 2.0
"""An extreme print is left out if it lies this many ranges beyond the others."""
RANGE_RATE = 0.05


def new_bar() -> Vector:
    bar = np.full(SIZE, math.nan)
    bar[SPLIT] = 1.0
    return bar


@lean_kernel
def begin(bar: Vector) -> None:
    """Close the bar, and start the next, which has no ticks."""
    if not math.isnan(bar[OLDER]) and bar[CLOSE] > 0.0:
        low, high = _believed(bar)
        share, usual = (high - low) / bar[CLOSE], bar[USUAL_RANGE]
        bar[USUAL_RANGE] = usual + RANGE_RATE * (min(share, 5.0 * usual) - usual) if usual > 0.0 else share
    bar[PREVIOUS], bar[SPLIT] = last_price(bar), 1.0
    for index in range(OWN_SIZE):
        bar[index] = math.nan


@lean_kernel
def last_price(bar: Vector) -> float:
    return bar[PREVIOUS] / bar[SPLIT] if math.isnan(bar[CLOSE]) else bar[CLOSE]


@lean_kernel
def add(bar: Vector, tick: Vector, transform: int) -> None:
    """A price supersedes the close, and a return adds to the bar's."""
    ret, price = tick[TICK_RETURN], tick[TICK_PRICE]
    if math.isnan(bar[STAMP]):
        bar[OPENED] = tick[TICK_TIME]
    elif tick[TICK_TIME] != bar[STAMP] or not math.isnan(ret):
        _keep_print(bar)
    if math.isnan(bar[CLOSE]) and not math.isnan(price):
        for index in (HIGH, LOW, TOP, BOTTOM, OLDER, NEWER):
            bar[index] = math.nan  # they were sums of returns
    if not math.isnan(tick[TICK_SPLIT]):
        bar[SPLIT] = tick[TICK_SPLIT]

    if math.isnan(ret):
        bar[CLOSE] = price
        mark_to_close(bar, transform)
    else:
        bar[CLOSE] = price_after(last_price(bar), ret, transform) if math.isnan(price) else price
        compounds = transform == SIMPLE and not math.isnan(bar[CLOSE])
        so_far = bar[RETURN]
        bar[RETURN] = ret if math.isnan(so_far) else so_far + ret + (so_far * ret if compounds else 0.0)
    bar[STAMP] = tick[TICK_TIME]
    bar[LAST_HIGH], bar[LAST_LOW], bar[LAST_VARIANCE] = tick[TICK_HIGH], tick[TICK_LOW], tick[TICK_VARIANCE]


@lean_kernel
def mark_to_close(bar: Vector, transform: int) -> None:
    """Make the return that from the previous close, if there is one."""
    if not math.isnan(bar[PREVIOUS]):
        bar[RETURN] = return_between(bar[PREVIOUS] / bar[SPLIT], bar[CLOSE], transform)


@lean_kernel
def join(bar: Vector, later: Vector) -> None:
    """Add the OWN_SIZE words of a shorter bar that follows on within this one."""
    if not math.isnan(bar[STAMP]):
        _keep_print(bar)
    for index in (HIGH, TOP):
        bar[index] = _higher(bar[index], later[index])
    for index in (LOW, BOTTOM):
        bar[index] = _lower(bar[index], later[index])
    for index in (RETURN, VARIANCE):
        bar[index] = _sum(bar[index], later[index])
    for index in (STAMP, CLOSE, LAST_HIGH, LAST_LOW, LAST_VARIANCE):
        bar[index] = later[index]
    if not math.isnan(later[OLDER]):
        bar[OLDER], bar[NEWER] = later[OLDER], later[NEWER]
    bar[OPENED] = _lower(bar[OPENED], later[OPENED])


@lean_kernel
def extremes(bar: Vector) -> tuple[float, float]:
    """The bar's low and high, without stray prints. With no price, they are those of its return so far."""
    low, high = _believed(bar)
    base = _base(bar)
    reach = _higher(_higher(high, base) - _lower(low, base), bar[USUAL_RANGE] * bar[CLOSE]) * STRAY
    if bar[BOTTOM] >= _lower(low, base) - reach:
        low = min(low, bar[BOTTOM])
    if bar[TOP] <= _higher(high, base) + reach:
        high = max(high, bar[TOP])
    return low, high


@lean_kernel
def squared_range(bar: Vector, transform: int) -> float:
    """Of the true range, which takes in the previous close. It needs a given high, or ticks at three times."""
    base = _base(bar)
    if math.isnan(base) or (math.isnan(bar[OLDER]) and math.isnan(bar[HIGH]) and math.isnan(bar[LAST_HIGH])):
        return math.nan
    low, high = extremes(bar)
    low, high = min(low, base), max(high, base)
    size = high - low if transform == DIFF or math.isnan(bar[CLOSE]) else math.log(high / low)
    return size * size if size < math.inf else math.nan


@lean_kernel
def realized_variance(bar: Vector) -> float:
    """The sum of what the bar's ticks gave."""
    return _sum(bar[VARIANCE], bar[LAST_VARIANCE])


@lean_kernel
def _keep_print(bar: Vector) -> None:
    level, median = _level(bar), _median(bar)
    bar[HIGH] = _higher(_higher(bar[HIGH], bar[LAST_HIGH]), median)
    bar[LOW] = _lower(_lower(bar[LOW], bar[LAST_LOW]), median)
    bar[VARIANCE] = realized_variance(bar)
    bar[TOP], bar[BOTTOM] = _higher(bar[TOP], level), _lower(bar[BOTTOM], level)
    bar[OLDER], bar[NEWER] = bar[NEWER], level


@lean_kernel
def _believed(bar: Vector) -> tuple[float, float]:
    """The low and the high of the close, of the medians, and of the lows and highs that were given."""
    level, median = _level(bar), _median(bar)
    low = _lower(_lower(level, median), _lower(bar[LOW], bar[LAST_LOW]))
    return low, _higher(_higher(level, median), _higher(bar[HIGH], bar[LAST_HIGH]))


@lean_kernel
def _median(bar: Vector) -> float:
    older, newer = bar[OLDER], bar[NEWER]
    return math.nan if math.isnan(older) else max(min(older, newer), min(max(older, newer), _level(bar)))


@lean_kernel
def _level(bar: Vector) -> float:
    return bar[RETURN] if math.isnan(bar[CLOSE]) else bar[CLOSE]


@lean_kernel
def _base(bar: Vector) -> float:
    return 0.0 if math.isnan(bar[CLOSE]) else bar[PREVIOUS] / bar[SPLIT]


@lean_kernel
def _higher(one: float, other: float) -> float:
    return other if other > one or math.isnan(one) else one


@lean_kernel
def _lower(one: float, other: float) -> float:
    return other if other < one or math.isnan(one) else one


@lean_kernel
def _sum(one: float, other: float) -> float:
    return other if math.isnan(one) else one if math.isnan(other) else one + other
