"""Which bar a tick's time falls in, and the bar that the warm-up's times imply.

Bars' edges are whole multiples of the bar on the local clock, and a week starts on Monday.
"""

import math

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.online.durations import AUTO, DAY, HOUR, MINUTE, NONE, WEEK
from engine.online.zones import offset_at

SETTING = 0  # AUTO, NONE or seconds
BAR = 1  # in force: seconds, NONE, or AUTO until the warm-up has decided
IRREGULAR = 2  # whether the warm-up had times, and no bar fitted them
LEAD = 3  # how long before its edge a bar opens, for stamps that jitter around the edges
SLACK = 4  # a tick this near to one bar after a bar's only stamp opens the next, whatever the edges say
START, END, OFFSET = 5, 6, 7  # of the open bar; NaN for one that has no time
GAP_COUNT, GAPS = 8, 9
KEPT_GAPS = 29  # all that a warm-up of returns has
SIZE = GAPS + KEPT_GAPS

FEWEST_GAPS = 20
TOLERANCE = 0.25  # the share of a bar by which a gap may be off
MONDAY = 4 * DAY
USUAL_BARS = np.array(
    [1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 300, 360, 600, 720, 900, 1200, 1800]
    + [hours * HOUR for hours in (1, 2, 3, 4, 6, 8, 12, 24, 168)]
)


def new_cadence(setting: float) -> Vector:
    cadence = np.zeros(SIZE)
    cadence[[SETTING, BAR]] = setting
    cadence[START : OFFSET + 1] = math.nan
    return cadence


@lean_kernel
def place(cadence: Vector, zone: Vector, time: float, last: float, alone: bool, priced: bool) -> bool:
    """Whether a tick opens a bar, which is then the open one.

    `last` is the open bar's latest stamp, and `alone` whether it has had no other.
    """
    bar = cadence[BAR]
    if bar == AUTO:
        if time == last and priced and time % 1.0 == 0.0:
            return False  # a bar sent again, since trades are seldom stamped on the second
        if time >= last:
            cadence[GAPS + int(cadence[GAP_COUNT]) % KEPT_GAPS] = time - last
            cadence[GAP_COUNT] += 1.0
        return True
    if bar == NONE or math.isnan(time):
        cadence[START] = cadence[END] = cadence[OFFSET] = math.nan
        return True
    if time + cadence[LEAD] < cadence[END]:
        if not (alone and abs(time - last - bar) < cadence[SLACK] and time >= cadence[START]):
            return False
        time = cadence[END]
    else:
        time += cadence[LEAD]
    _move_to(cadence, zone, time)
    return True


@lean_kernel
def decide(cadence: Vector, zone: Vector, last: float) -> None:
    """End the warm-up of an AUTO bar. `last` is the open bar's stamp."""
    count = min(int(cadence[GAP_COUNT]), KEPT_GAPS)
    cadence[BAR] = NONE
    if count < FEWEST_GAPS or math.isnan(last):
        return
    gaps = cadence[GAPS : GAPS + count]
    bar = _usual_gap(gaps)
    jitter = _jitter(gaps, bar) if bar > 0.0 else math.nan
    cadence[IRREGULAR] = math.isnan(jitter)
    if math.isnan(jitter) or not 1.0 <= bar <= WEEK:
        return
    cadence[BAR] = bar
    # A change of the sender's clocks moves daily stamps by an hour.
    cadence[SLACK] = max(min(1.5 * jitter, 0.4 * bar), HOUR + 1.0 if bar >= DAY else 0.0)
    past_edge = (last + offset_at(zone, last) - (MONDAY if bar == WEEK else 0.0)) % bar
    if min(past_edge, bar - past_edge) <= jitter:
        cadence[LEAD] = min(1.5 * jitter, 0.4 * bar)
    _move_to(cadence, zone, last + cadence[LEAD])


@lean_kernel
def _move_to(cadence: Vector, zone: Vector, time: float) -> None:
    """Open the bar that holds `time`. One of over an hour is stretched or cut short by a change of the clocks."""
    bar, offset = cadence[BAR], offset_at(zone, time)
    anchor = MONDAY if bar == WEEK else 0.0
    local = np.floor((time + offset - anchor) / bar) * bar + anchor
    start, end = local - offset, local + bar - offset
    if bar > HOUR:
        if local - offset_at(zone, start) <= time:
            start = local - offset_at(zone, start)
        moved = local + bar - offset_at(zone, end)
        if moved > time and offset_at(zone, moved) == offset_at(zone, end):
            end = moved
    cadence[START], cadence[END], cadence[OFFSET] = start, end, local - start


@lean_kernel
def _usual_gap(gaps: Vector) -> float:
    """The mean of the gaps near their lower quartile, or a round duration that is close to it."""
    quartile = math.inf
    for gap in gaps:
        below = 0
        for other in gaps:
            below += other <= gap
        if 4 * below >= gaps.size:
            quartile = min(quartile, gap)
    total, count, exact = 0.0, 0, 0
    for gap in gaps:
        if abs(gap - quartile) <= 1.5 * TOLERANCE * quartile:
            total, count, exact = total + gap, count + 1, exact + (gap == quartile)
    if exact == count and quartile % 1.0 == 0.0:
        return quartile
    mean = total / count
    for usual in USUAL_BARS:
        if abs(mean - usual) <= 0.05 * usual:
            return usual
    return np.floor(mean + 0.5) if mean >= 1.0 else mean


@lean_kernel
def _jitter(gaps: Vector, bar: float) -> float:
    """The most by which a gap of about one bar is off; NaN if the gaps are not those of such bars.

    Most gaps must be one bar. Fewer will do if the others are all breaks, or all whole bars that were left out.
    """
    ones, short, breaks, whole, jitter = 0, 0, 0, 0, 0.0
    for gap in gaps:
        if abs(gap - bar) <= TOLERANCE * bar:
            ones, jitter = ones + 1, max(jitter, abs(gap - bar))
        short += gap < (1.0 - TOLERANCE) * bar
        breaks += gap >= 2.5 * bar
        whole += gap % bar == 0.0
    count = gaps.size
    regular = 3 * ones >= 2 * count or (ones + breaks == count and 20 * ones >= 9 * count)
    return jitter if short <= count // 8 and (regular or (whole == count and bar >= MINUTE)) else math.nan
