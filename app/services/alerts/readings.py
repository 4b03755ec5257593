"""Kernels that tell what one run of ticks means for one rule, apart from what the rule has said before.

`after`, `readings` and `happened` (its events) are a round's. A reading is a verdict and the numbers that an alert
would show: a value, the bound that it is compared with, and a third whose meaning depends on the kind.
"""

import math

from app.services.ingest import columns as c
from app.store import layout as at
from engine.kernel import Indices, Matrix, lean_kernel

CALM, TRIGGERED, UNDECIDED, NO_LEVEL = range(4)

Reading = tuple[int, float, float, float]

LONGEST_LIVE_ARRAY = 100
"""An array of more bars is a backfill, of which only the last bar counts."""


@lean_kernel
def place_of_level(after: Matrix, run: int, level: float) -> int:
    """Which of the symbol's levels this is; -1 if it does not publish it."""
    for place in range(int(after[run, at.TAG]) >> at.LEVELS_SHIFT & 0xFF):
        if after[run, at.RISK + at.RISK_WORDS * place + at.LEVEL] == level:
            return place
    return -1


@lean_kernel
def find_breach(happened: Matrix, run: Indices, place: int, observed: float) -> tuple[int, float]:
    """The event of the run's last crossing of a level, or -1, and how many of its bars crossed.

    In a backfill, or in a run that began in warm-up, only the last bar counts.
    """
    for row in range(run[c.FIRST_EVENT], run[c.EVENTS_END]):
        if happened[row, c.WHAT] == place:
            if run[c.BARS] <= min(LONGEST_LIVE_ARRAY, observed):
                return row, happened[row, c.COUNT]
            if happened[row, c.BAR_NUMBER] == run[c.BARS]:
                return row, 1.0
    return -1, 0.0


@lean_kernel
def read_above(value: float, threshold: float) -> Reading:
    if math.isnan(value):
        return UNDECIDED, value, threshold, math.nan
    return TRIGGERED if value > threshold else CALM, value, threshold, math.nan


@lean_kernel
def read_jump(volatility: float, previous: float, factor: float, standing: float) -> Reading:
    """σ[t+1] ≥ factor·σ[t] is a jump, once a bar. It lasts until σ is back under that bound, which `standing` holds."""
    if volatility >= factor * previous and standing != factor * previous:
        return TRIGGERED, volatility, factor * previous, previous
    return CALM if volatility < standing else UNDECIDED, volatility, standing, previous


@lean_kernel
def read_red(readings: Matrix, run: int, place: int, red_from: Matrix, row: int) -> Reading:
    """The window's breaches, the fewest that are red, and its observations."""
    observed, breaches = readings[run, c.TALLIES + 2 * place], readings[run, c.TALLIES + 2 * place + 1]
    cutoff = red_from[row, int(observed)]
    return TRIGGERED if breaches >= cutoff else CALM, breaches, cutoff, observed
