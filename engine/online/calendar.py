"""The pattern of variance over the day and the week, for bars under a day.

Factors go by the local time of the last bar, so the one after a session's last bar learns the move across the break.
"""

import math

import numpy as np

from engine.kernel import Vector, kernel

DAY, WEEK = 86_400.0, 604_800.0
MAX_SLOTS, BLOCKS = 288, 42
SLOT_COUNT, LEVEL, SEEN = range(3)
FACTORS = SEEN + 1
WEEKLY = FACTORS + MAX_SLOTS
SIZE = WEEKLY + BLOCKS


def new_calendar() -> Vector:
    calendar = np.ones(SIZE)
    calendar[:FACTORS] = 0.0
    return calendar


@kernel
def set_slots(calendar: Vector, seconds: float) -> None:
    """Cut the day into slots for bars of this length."""
    calendar[SLOT_COUNT] = min(math.ceil(DAY / seconds), MAX_SLOTS)


@kernel
def pattern(calendar: Vector, local: float) -> float:
    """The variance factor of the bar that follows the one that starts at `local`."""
    return calendar[_slot(calendar, local)] * calendar[_block(local)]


@kernel
def learn(calendar: Vector, local: float, square: float) -> None:
    """Take the squared return of the bar that followed the one at `local`."""
    plain = square / pattern(calendar, local)
    calendar[SEEN] += 1.0
    if calendar[LEVEL] > 0.0:
        surprise = min(plain / calendar[LEVEL], 30.0)
        plain = surprise * calendar[LEVEL]
        days = calendar[SEEN] / calendar[SLOT_COUNT]
        calendar[_slot(calendar, local)] *= 1.0 + max(1.0 / (3.0 * days + 8.0), 0.01) * (surprise - 1.0)
        calendar[_block(local)] *= 1.0 + 0.002 * (surprise - 1.0)
    calendar[LEVEL] += max(1.0 / calendar[SEEN], 0.02) * (plain - calendar[LEVEL])


@kernel
def _slot(calendar: Vector, local: float) -> int:
    return FACTORS + int(local % DAY * calendar[SLOT_COUNT] / DAY)


@kernel
def _block(local: float) -> int:
    return WEEKLY + int(local % WEEK * BLOCKS / WEEK)
