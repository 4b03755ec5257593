"""Kernels that tell what one run of ticks means for one rule, apart from what the rule has said before.

`before`, `after` and `tallies` are a round's, with a row for each run. A reading is a verdict and the numbers that an
alert would show: a value, the bound that it is compared with, and a third whose meaning depends on the kind.
"""

import math

from app.store import layout as at
from engine.kernel import Matrix, Vector, kernel

CALM, TRIGGERED, UNDECIDED, NO_LEVEL = range(4)

Reading = tuple[int, float, float, float]

# For a kernel that makes no array. Counting references to its arguments would cost more than its work.
lean_kernel = kernel(_nrt=False)

LONGEST_LIVE_ARRAY = 100
"""A longer array is a backfill, of which only the last tick counts."""


@lean_kernel
def place_of_level(after: Matrix, run: int, level: float) -> int:
    """Which of the symbol's levels this is; -1 if it does not publish it."""
    for place in range(int(after[run, at.TAG]) >> at.LEVELS_SHIFT & 0xFF):
        if after[run, at.RISK + at.RISK_WORDS * place + at.LEVEL] == level:
            return place
    return -1


@lean_kernel
def read_breach(before: Matrix, after: Matrix, run: int, place: int) -> Reading:
    """The last tick's return, the VaR that was published before it, and 1 breach."""
    if int(after[run, at.TAG]) >> at.BREACHES_SHIFT + place & 1:
        return TRIGGERED, after[run, at.RETURN], before[run, at.RISK + at.RISK_WORDS * place + at.VALUE_AT_RISK], 1.0
    return CALM, math.nan, math.nan, 0.0


@lean_kernel
def breaches_within(record: Vector, place: int, seq: float, ticks: int) -> tuple[int, int]:
    """The breaches among the ticks that end at `seq`, and how many ticks before that the last one came.

    They are read from the record's breach window. A backfill, or a run that began in warm-up, has none.
    """
    windows_start, _, _ = at.part_starts(record)
    window = windows_start + at.WINDOW_WORDS * place
    later = int(record[at.LATEST + at.SEQ] - seq)
    count, latest = 0, 0
    if ticks <= LONGEST_LIVE_ARRAY and later + ticks <= record[window + at.OBSERVED]:
        for age in range(later + ticks - 1, later - 1, -1):
            if int(record[window + at.BITS + age // at.BITS_PER_WORD]) >> age % at.BITS_PER_WORD & 1:
                count, latest = count + 1, age - later
    return count, latest


@lean_kernel
def read_above(volatility: float, threshold: float) -> Reading:
    if math.isnan(volatility):
        return UNDECIDED, volatility, threshold, math.nan
    return TRIGGERED if volatility > threshold else CALM, volatility, threshold, math.nan


@lean_kernel
def read_jump(volatility: float, previous: float, factor: float, standing: float) -> Reading:
    """σ[t+1] ≥ factor·σ[t] is a jump. It lasts until σ is back under that bound, which `standing` holds."""
    if volatility >= factor * previous:
        return TRIGGERED, volatility, factor * previous, previous
    return CALM if volatility < standing else UNDECIDED, volatility, standing, previous


@lean_kernel
def read_red(tallies: Matrix, run: int, place: int, red_from: Matrix, row: int) -> Reading:
    """The window's breaches, the fewest that are red, and its observations."""
    observed, breaches = tallies[run, 2 * place], tallies[run, 2 * place + 1]
    cutoff = red_from[row, int(observed)]
    return TRIGGERED if breaches >= cutoff else CALM, breaches, cutoff, observed
