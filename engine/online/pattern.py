"""How variance varies with the time of the day and the week, and how much of it a break holds.

    an ordinary bar's factor = daily[slot] · weekly[two hours of the week] · hourly[minute] · recent[three hours]
    a break's factor         = (1 + CLOSED_SHARE · its length in bars) · what breaks of about that length have held

A *surprise* is r² over the factor and the pattern's own running level. Each table's entry is multiplied by
1 + gain·(surprise - 1), with large surprises damped and a gain that falls with the days seen. The recent table
alone learns at a fixed gain, and fades back to 1 within weeks.
"""

import math

import numpy as np
from numpy.typing import NDArray

from engine.kernel import Vector, lean_kernel
from engine.models.state import MIN_VARIANCE, clip, damp
from engine.online.durations import DAY, HOUR, MINUTE
from engine.online.sessions import HALF_HOURS, LONG_BREAK, MAX_SLOTS, day_of, part_of_day

BLOCKS, MINUTES, WATCHES, BREAK_KINDS = 84, 60, 8, 6

SLOT_COUNT, SPREAD, SEEN, NORMALISED_AT, FAST, SLOW = range(6)
FLAT_UNTIL = SLOW + 1  # a time of day has no factor before it comes round again
BREAK_MEANS = FLAT_UNTIL + 1  # by kind: 12 hours or more, 6 to 12, 3 to 6, and so on
BREAK_COUNTS = BREAK_MEANS + BREAK_KINDS
TABLES = BREAK_COUNTS + BREAK_KINDS
# From TABLES on, the entries are float32.
DAILY, WEEKLY = 0, MAX_SLOTS
HOURLY = WEEKLY + BLOCKS
RECENT = HOURLY + MINUTES
DAYS_SEEN = RECENT + WATCHES  # by half hour
SIZE = TABLES + (DAYS_SEEN + HALF_HOURS) // 2

# The level is the last bar or so, and the last few days: one in between would take in the pattern itself.
FAST_RATE, SLOW_RATE, FAST_WEIGHT = 0.9, 0.002, 0.3
LEVEL_DAMPED, SEED_BARS = 12.0, 10.0

# A gain is GAIN / (days seen + PRIOR), and never below its FLOOR.
SMOOTH_GAIN, SMOOTH_PRIOR, SMOOTH_FLOOR = 0.9, 20.0, 0.005
REACH, NEIGHBOURS = 1500.0, 10  # a neighbour's share in the smooth step falls by e in this many seconds
OWN_GAIN, WIDE_GAIN, OWN_PRIOR, OWN_FLOOR = 0.05, 0.2, 10.0, 0.002  # a wide slot has no neighbours to help it
WEEKLY_PRIOR, WEEKLY_FLOOR = 60.0, 0.006
HOURLY_PRIOR, HOURLY_FLOOR = 200.0, 0.0003  # in hours seen
RECENT_GAIN, RECENT_FADING = 0.03, 0.025  # a day
DAMPED_FROM, OWN_DAMPED = 4.0, 8.0
LOWEST, HIGHEST = 0.01, 100.0
NORMALISE_AFTER = 250.0  # slots seen

CLOSED_SHARE, LONGEST_NIGHT, WEEKEND = 0.15, 18 * HOUR, 1.2
BREAK_DAMPED, BREAK_PRIOR, BREAK_MEMORY = 60.0, 16.0, 140.0


@lean_kernel
def begin(pattern: Vector, slot_count: float) -> None:
    """Make the pattern flat."""
    pattern[SLOT_COUNT], pattern[SPREAD] = slot_count, math.exp(-DAY / slot_count / REACH)
    pattern[FLAT_UNTIL] = math.inf
    tables = pattern[TABLES:SIZE].view(np.float32)
    for index in range(DAYS_SEEN):
        tables[index] = 1.0


@lean_kernel
def of_bar(pattern: Vector, local: float) -> float:
    """The factor of a bar that starts at `local`, straight after another."""
    if local < pattern[FLAT_UNTIL]:
        return 1.0
    tables = pattern[TABLES:SIZE].view(np.float32)
    slot, block, minute, watch = _entries(pattern, local)
    return np.float64(tables[slot]) * tables[block] * tables[minute] * tables[watch]


@lean_kernel
def of_break(pattern: Vector, closed: float, period: float) -> float:
    """The factor of the first bar after `closed` seconds, where a return usually spans `period` seconds.

    The prior loses its weight as the breaks prove much calmer than it says.
    """
    kind = _kind(closed)
    mean, count = pattern[BREAK_MEANS + kind], pattern[BREAK_COUNTS + kind]
    weight = BREAK_PRIOR * min(mean + 3.0 / count, 1.0)
    return _prior(closed, period) * max((count * mean + weight) / (count + weight), LOWEST * period / closed)


@lean_kernel
def learn_level(pattern: Vector, square: float, pace: float) -> float:
    """Take r² over its factor, and give its surprise. A bar shorter than a slot counts as `pace` of one."""
    level = FAST_WEIGHT * pattern[FAST] + (1.0 - FAST_WEIGHT) * pattern[SLOW] + MIN_VARIANCE
    surprise = 1.0
    if pattern[SEEN] >= SEED_BARS * pace and pattern[SLOW] > 0.0:
        surprise = square / level
        square = level * damp(surprise, LEVEL_DAMPED)
    pattern[SEEN] += pace
    pattern[FAST] += pace * max(FAST_RATE, 1.0 / pattern[SEEN]) * (square - pattern[FAST])
    pattern[SLOW] += pace * max(SLOW_RATE, 1.0 / pattern[SEEN]) * (square - pattern[SLOW])
    return surprise


@lean_kernel
def learn_bar(pattern: Vector, local: float, surprise: float, pace: float) -> None:
    """Take an ordinary bar's surprise. Slots nearby share in it, and its own takes a further, less damped step."""
    tables, count = pattern[TABLES:SIZE].view(np.float32), int(pattern[SLOT_COUNT])
    slot, block, minute, watch = _entries(pattern, local)
    pattern[FLAT_UNTIL] = min(pattern[FLAT_UNTIL], local + DAY)
    seen = DAYS_SEEN + part_of_day(local, HALF_HOURS)
    tables[seen] += pace * min(HALF_HOURS / count, 1.0)
    days, error = tables[seen], pace * (damp(surprise, DAMPED_FROM) - 1.0)

    step = error * max(SMOOTH_GAIN / (days + SMOOTH_PRIOR), SMOOTH_FLOOR)
    own_gain = max((OWN_GAIN + WIDE_GAIN * (1.0 - pattern[SPREAD])) / (days + OWN_PRIOR), OWN_FLOOR)
    tables[slot] *= (1.0 + step) * (1.0 + own_gain * pace * (damp(surprise, OWN_DAMPED) - 1.0))
    _spread(tables[DAILY:count], slot, step, pattern[SPREAD])
    tables[block] *= 1.0 + error * min(96.0 / count, 1.0) * max(1.0 / (days + WEEKLY_PRIOR), WEEKLY_FLOOR)
    pull = RECENT_GAIN * error * tables[watch] + RECENT_FADING * pace * (1.0 - tables[watch])
    tables[watch] = clip(tables[watch] + min(WATCHES / count, 1.0) * pull, LOWEST, HIGHEST)
    if count > 24:
        tables[minute] *= 1.0 + error * max(1.0 / (pattern[SEEN] * 24.0 / count + HOURLY_PRIOR), HOURLY_FLOOR)


@lean_kernel
def learn_break(pattern: Vector, closed: float, period: float, surprise: float, share: float) -> None:
    """Take the surprise of the first bar after a break, which made up `share` of that bar's factor."""
    kind = _kind(closed)
    held = damp(surprise, BREAK_DAMPED) * of_break(pattern, closed, period) / _prior(closed, period)
    pattern[BREAK_COUNTS + kind] = min(pattern[BREAK_COUNTS + kind] + share, BREAK_MEMORY)
    pattern[BREAK_MEANS + kind] += share / pattern[BREAK_COUNTS + kind] * (held - pattern[BREAK_MEANS + kind])


@lean_kernel
def normalise(pattern: Vector) -> None:
    """Bring the mean of each table's used entries back to 1, so that the level stays with the model."""
    if pattern[SEEN] - pattern[NORMALISED_AT] < min(0.1 * pattern[SEEN], NORMALISE_AFTER):
        return
    tables, pattern[NORMALISED_AT] = pattern[TABLES:SIZE].view(np.float32), pattern[SEEN]
    for first, end in ((DAILY, int(pattern[SLOT_COUNT])), (WEEKLY, HOURLY), (HOURLY, RECENT)):
        total, used = 0.0, 0
        for index in range(first, end):
            if tables[index] != 1.0:
                total, used = total + tables[index], used + 1
        if used > 1:
            scale = used / total
            for index in range(first, end):
                if tables[index] != 1.0:
                    tables[index] = clip(tables[index] * scale, LOWEST, HIGHEST)
            pattern[FAST] /= scale
            pattern[SLOW] /= scale


@lean_kernel
def _spread(daily: NDArray[np.float32], slot: int, step: float, spread: float) -> None:
    """Give the slots within an hour either way their shares of a step. A negative index wraps round midnight."""
    later, earlier = slot - len(daily), slot
    for _ in range(min(NEIGHBOURS, len(daily) // 24)):
        later, earlier, step = later + 1, earlier - 1, step * spread
        share = np.float32(1.0 + step)
        daily[later] *= share
        daily[earlier] *= share


@lean_kernel
def _entries(pattern: Vector, local: float) -> tuple[int, int, int, int]:
    block = day_of(local) % 7 * (BLOCKS // 7) + part_of_day(local, BLOCKS // 7)
    minute = part_of_day(local, DAY / MINUTE) % MINUTES
    slot, watch = part_of_day(local, pattern[SLOT_COUNT]), part_of_day(local, WATCHES)
    return DAILY + slot, WEEKLY + block, HOURLY + minute, RECENT + watch


@lean_kernel
def _kind(closed: float) -> int:
    kind, shortest = 0, LONG_BREAK
    while closed < shortest and kind < BREAK_KINDS - 1:
        kind, shortest = kind + 1, shortest / 2.0
    return kind


@lean_kernel
def _prior(closed: float, period: float) -> float:
    return (1.0 + CLOSED_SHARE * min(closed, LONGEST_NIGHT) / period) * (WEEKEND if closed > DAY else 1.0)
