"""When a symbol trades, learned from the times of its bars alone.

The day is cut into slots, and each slot has a bit for each day of the last weeks: whether it had a bar. What follows a
bar is what mostly followed its slot on the same weekday. Times are local, in seconds since the epoch.
"""

import math

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.online.durations import DAY, HOUR

MAX_SLOTS, HALF_HOURS = 288, 48
NARROWEST = DAY / MAX_SLOTS
LONG_BREAK = 12 * HOUR

BAR, SLOT_COUNT = range(2)
TODAY, DAYS, FIRST_SLOT = range(2, 5)  # the day of bit 0, the days on record before it, and the oldest day's first slot
CLOSES_AT = 5  # the time of day at which the last long break began
UNBROKEN = 6  # bars since one was missing
MEAN_WAIT, WAIT_COUNT = 7, 8  # a wait is the number of bars from one that comes to the next
WAITS = 9  # two float32 for each half hour: its mean wait, and their number
RECORD = WAITS + HALF_HOURS  # an int32 for each slot
SIZE = RECORD + MAX_SLOTS // 2

KEPT_DAYS = 28
SAME_WEEKDAY = 1 | 1 << 7 | 1 << 14
CHANCE = 0.02  # a run of missing bars that is less likely than this is unexpected
LONE = 8  # a gap after this many unbroken bars is no sign of thin trading
WAIT_PRIOR, WAIT_RATE, MEAN_WAIT_RATE = 10.0, 0.01, 0.001


@lean_kernel
def begin(sessions: Vector, bar: float) -> None:
    """Cut the day into slots that are no shorter than the bar."""
    sessions[BAR], sessions[SLOT_COUNT] = bar, min(DAY // bar, MAX_SLOTS)
    sessions[FIRST_SLOT] = sessions[CLOSES_AT] = math.nan
    sessions[UNBROKEN], sessions[MEAN_WAIT] = LONE, 1.0
    waits = sessions[WAITS:RECORD].view(np.float32)
    for half_hour in range(HALF_HOURS):
        waits[2 * half_hour] = 1.0


@lean_kernel
def day_of(local: float) -> int:
    return math.floor((local + 0.5) * (1.0 / DAY))  # times are whole seconds, and multiplying is quicker than dividing


@lean_kernel
def time_of_day(local: float) -> float:
    return local - DAY * day_of(local)


@lean_kernel
def part_of_day(local: float, parts: float) -> int:
    return int((time_of_day(local) + 0.5) * (parts * (1.0 / DAY)))


@lean_kernel
def following(sessions: Vector, local: float) -> float:
    """The start of the next bar or, for bars shorter than a slot, of the next slot."""
    return local + sessions[BAR] if sessions[BAR] >= NARROWEST else NARROWEST * (math.floor(local / NARROWEST) + 1)


@lean_kernel
def mark(sessions: Vector, local: float) -> bool:
    """Put a bar on record, and say whether it begins a day. Whole weeks with no bar leave no trace."""
    record, day, slot = sessions[RECORD:SIZE].view(np.int32), day_of(local), part_of_day(local, sessions[SLOT_COUNT])
    if math.isnan(sessions[FIRST_SLOT]):
        sessions[TODAY], sessions[FIRST_SLOT] = day, slot
    new_day = day > sessions[TODAY]
    if new_day:
        passed = (day - int(sessions[TODAY]) - 1) % 7 + 1
        for index in range(int(sessions[SLOT_COUNT])):
            record[index] = (record[index] & ((1 << (KEPT_DAYS - passed)) - 1)) << passed
        sessions[TODAY], sessions[DAYS] = day, min(sessions[DAYS] + passed, KEPT_DAYS)
    record[slot] |= 1 if day == sessions[TODAY] else 2
    return new_day


@lean_kernel
def wait(sessions: Vector, due: float) -> float:
    """The mean number of bars that a return spans at this time of day: 1, unless trading is thin."""
    return np.float64(sessions[WAITS:RECORD].view(np.float32)[2 * part_of_day(due, HALF_HOURS)])


@lean_kernel
def patience(sessions: Vector, due: float) -> float:
    """The most bars in a row, from `due` on, that may be missing by mere chance."""
    mean = wait(sessions, due)
    return 0.0 if mean < 1.0 / (1.0 - CHANCE) else np.floor(math.log(CHANCE) / math.log(1.0 - 1.0 / mean))


@lean_kernel
def learn_wait(sessions: Vector, due: float, bars: float) -> None:
    """Take the wait for a bar, where no break explains it. A half hour that has had none follows the one before."""
    sessions[UNBROKEN] += 1.0
    if bars > 1.0:
        allowed, lone = patience(sessions, due), sessions[UNBROKEN] > LONE
        sessions[UNBROKEN] = 0.0
        if lone and bars - 1.0 > allowed:
            return
        bars = min(bars, 2.0 * allowed + 3.0)
    sessions[WAIT_COUNT] += 1.0
    sessions[MEAN_WAIT] += max(1.0 / sessions[WAIT_COUNT], MEAN_WAIT_RATE) * (bars - sessions[MEAN_WAIT])
    waits, mean = sessions[WAITS:RECORD].view(np.float32), 2 * part_of_day(due, HALF_HOURS)
    waits[mean + 1] += 1.0
    waits[mean] += max(1.0 / (waits[mean + 1] + WAIT_PRIOR), WAIT_RATE) * (bars - waits[mean])
    later = (mean + 2) % (2 * HALF_HOURS)
    if waits[later + 1] == 0.0:
        waits[later] = waits[mean]


@lean_kernel
def next_start(sessions: Vector, last: float) -> float:
    """When the bar after the one at `last` is expected: at once, or at the end of a break.

    The days that had a bar in this slot vote: most of those on the same weekday, or else all of the last three.
    """
    due, time = last + sessions[BAR], following(sessions, last)
    if time > due and time_of_day(due) != sessions[CLOSES_AT]:
        return due
    traded = _days_with_bar(sessions, last, last) & ~1
    ended = traded & ~_days_with_bar(sessions, time, last)
    if ended == 0:
        return due
    voters, lately = traded & _same_weekday(sessions, last), _latest_three(traded)
    if 2 * _count(voters & ended) > _count(voters):
        voters &= ended
    elif lately & ~ended == 0 and (voters == 0 or _count(lately) == 3):
        voters = lately
    else:
        return due
    allowed = patience(sessions, due)
    time = _reopening(sessions, time, last, voters, allowed > 0.0)
    doubtful = _count(voters) == 1 and lately & ~ended != 0  # a past outage, or the first weekend
    if time - due <= max(2.0 * allowed * sessions[BAR], LONG_BREAK * doubtful):
        return due
    weekday = (day_of(time) + 3) % 7  # the epoch was a Thursday
    if weekday >= 5 and sessions[DAYS] + day_of(time) - sessions[TODAY] < 7.0:
        time += (7 - weekday) * DAY  # until a weekend is on record, a market that has breaks is taken to shut for it
    return time


@lean_kernel
def is_open(sessions: Vector, local: float, latest: float) -> bool:
    """Whether bars usually come at a time after the `latest` bar.

    In the first week any day stands in for the weekday, and a time of day that was never on record counts as open.
    """
    slot, days = part_of_day(local, sessions[SLOT_COUNT]), _days_with_bar(sessions, local, local)
    known = (1 << (int(sessions[DAYS]) + (slot >= sessions[FIRST_SLOT]))) - 1
    if slot > part_of_day(latest, sessions[SLOT_COUNT]):
        known &= ~1
    voters = known & _same_weekday(sessions, local)
    return _usual(days, voters, patience(sessions, local) > 0.0) if voters else known == 0 or days != 0


@lean_kernel
def _reopening(sessions: Vector, time: float, last: float, voters: int, thin: bool) -> float:
    """The first time from `time` on, and within a week, at which the voters usually had a bar again."""
    record, step = sessions[RECORD:SIZE].view(np.int32), max(sessions[BAR], NARROWEST)
    first_day, slots_a_second = day_of(last), sessions[SLOT_COUNT] * (1.0 / DAY)
    for later in range(day_of(time) - first_day, 8):
        midnight = DAY * (first_day + later)
        while time < midnight + DAY:
            if _usual(int(record[int((time - midnight + 0.5) * slots_a_second)]) << later, voters, thin):
                return time
            time += step
    return time


@lean_kernel
def _days_with_bar(sessions: Vector, local: float, seen_from: float) -> int:
    """A bit for each day that had a bar at this time, which may be days after that day's `seen_from`."""
    days = sessions[RECORD:SIZE].view(np.int32)[part_of_day(local, sessions[SLOT_COUNT])]
    return int(days) << (day_of(local) - day_of(seen_from))


@lean_kernel
def _same_weekday(sessions: Vector, local: float) -> int:
    """The bits of the last three days before today that fell on the weekday of `local`."""
    return SAME_WEEKDAY << ((int(sessions[TODAY]) - day_of(local) - 1) % 7 + 1)


@lean_kernel
def _usual(days: int, voters: int, thin: bool) -> bool:
    """Whether half of the voters had a bar. Where trading is thin, one is enough."""
    return days & voters != 0 and (thin or 2 * _count(days & voters) >= _count(voters))


@lean_kernel
def _count(days: int) -> int:
    count = 0
    while days:
        days &= days - 1
        count += 1
    return count


@lean_kernel
def _latest_three(days: int) -> int:
    older = days
    for _ in range(3):
        older &= older - 1
    return days ^ older
