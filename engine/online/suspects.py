"""Whether a bar looks like a mistake, and of which kind.

The yardstick is the typical size of a return that was not suspect, so that one mistake does not hide the next.
"""

import math

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.online.durations import DAY
from engine.online.transforms import DIFF

SOUND, DECIMAL_POINT, SPLIT, ODD_PRICE, PRICE_AS_RETURN, ODD_RETURN, FUTURE_TIME = range(7)

TYPICAL, MOVES = 0, 1  # the mean size of the non-zero returns, and their count
LEAP = 2  # the log of the price's ratio in the bar before, if that was suspect; otherwise 0
CAUSE, RATIO = 3, 4  # of the open bar; RATIO is how many times too high its price looks, or the split
SIZE = 5

RATE = 0.03
FEWEST_MOVES = 10
SPLITS = np.array([1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0])
# A price that changes by LARGE is suspect from FEW typical moves on, one that changes like a small split from MANY.
SMALLEST, LARGE = math.log(1.45), math.log(2.7)
FEW, MANY, ABSURD = 8.0, 25.0, 60.0
ABSURD_VOLATILITIES = 30.0
LONGEST_SILENCE, YEAR = 25.0 * DAY, 360.0 * DAY


@lean_kernel
def settle(suspects: Vector, ret: float, previous: float, close: float) -> None:
    """Learn from a bar that has closed."""
    cause = suspects[CAUSE]
    undone = _undoes(suspects, previous, close)
    suspects[LEAP] = math.log(close / previous) if cause != SOUND else 0.0
    if cause == SOUND and not undone and abs(ret) > 0.0:
        suspects[MOVES] += 1.0
        suspects[TYPICAL] += max(RATE, 1.0 / suspects[MOVES]) * (abs(ret) - suspects[TYPICAL])


@lean_kernel
def judge_price(suspects: Vector, previous: float, price: float, transform: int) -> None:
    """Judge the open bar by its close. The way back from a suspect price is not itself suspect."""
    suspects[CAUSE], suspects[RATIO] = SOUND, math.nan
    if not (previous > 0.0 and price > 0.0) or 0.75 < price / previous < 1.4 or _undoes(suspects, previous, price):
        return
    leap = math.log(price / previous)
    size, typical = abs(leap), suspects[TYPICAL] / (min(previous, price) if transform == DIFF else 1.0)
    if transform == DIFF and not (suspects[MOVES] >= FEWEST_MOVES and abs(price - previous) > MANY * suspects[TYPICAL]):
        return  # a rate near zero doubles on an ordinary day
    near = min(0.01 + 5.0 * typical, 0.35) if suspects[MOVES] else 0.1
    split = SPLITS[0]
    for ratio in SPLITS:
        if abs(size - math.log(ratio)) < abs(size - math.log(split)):
            split = ratio
    like_split = abs(size - math.log(split)) < near
    if size < LARGE:
        if not (like_split and size > SMALLEST - near and suspects[MOVES] >= FEWEST_MOVES and size > MANY * typical):
            return
    elif size < FEW * typical and transform != DIFF:
        return
    power = np.floor(leap / math.log(10.0) + 0.5)
    if power != 0.0 and abs(leap - power * math.log(10.0)) < near and (abs(power) > 1.0 or split == 10.0):
        suspects[CAUSE], suspects[RATIO] = DECIMAL_POINT, 10.0**power
    elif like_split:
        suspects[CAUSE], suspects[RATIO] = SPLIT, split if leap < 0.0 else 1.0 / split
    else:
        suspects[CAUSE], suspects[RATIO] = ODD_PRICE, price / previous


@lean_kernel
def judge_return(suspects: Vector, ret: float, previous: float, variance: float) -> None:
    """Judge the open bar by a return sent as such. `variance` is its forecast, and `previous` the price before it."""
    suspects[CAUSE], suspects[RATIO] = SOUND, math.nan
    if suspects[MOVES] < FEWEST_MOVES or abs(ret) < MANY * suspects[TYPICAL]:
        return
    if abs(ret / previous - 1.0) < 0.2:
        suspects[CAUSE] = PRICE_AS_RETURN
    elif abs(ret) > ABSURD * suspects[TYPICAL] and not ret * ret < ABSURD_VOLATILITIES**2 * variance:
        suspects[CAUSE], suspects[RATIO] = ODD_RETURN, abs(ret) / suspects[TYPICAL]


@lean_kernel
def is_far_ahead(time: float, clock: float, bar: float, now: float) -> bool:
    """Whether a time leaps from the last one, `clock`: into the future, or by a year where there are bars."""
    if math.isnan(clock):
        return time > now + YEAR
    return (time > now + DAY and time - clock > max(LONGEST_SILENCE, 8.0 * bar)) or (bar > 0.0 and time - clock > YEAR)


@lean_kernel
def is_like_date(time: float) -> bool:
    """Whether an epoch time reads as YYYYMMDD."""
    if not 19_000_101.0 <= time <= 21_001_231.0 or time % 1.0 != 0.0:
        return False
    return 1 <= int(time) // 100 % 100 <= 12 and 1 <= int(time) % 100 <= 31


@lean_kernel
def _undoes(suspects: Vector, previous: float, price: float) -> bool:
    leap = suspects[LEAP]
    return leap != 0.0 and abs(leap + math.log(price / previous)) < 0.5 * abs(leap)
