"""Bars from trades, as the service makes them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.epochs import as_times
from engine.inputs import as_vector
from engine.kernel import Matrix, Vector, kernel
from engine.online import cadence as cadences
from engine.online import open_bar
from engine.online.durations import NONE, parse_bar
from engine.online.transforms import DIFF, LOG, return_between
from engine.online.zone_names import UTC, check_zone
from engine.online.zones import zone_vector

_TIME, _CLOSE, _HIGH, _LOW, _VARIANCE, _COLUMNS = range(6)


@dataclass(frozen=True, eq=False)
class Bars:
    """An element for each bar that has a trade. Stray prints count in neither the range nor the variance."""

    times: Vector
    """Each bar's start, in epoch seconds."""
    close: Vector
    high: Vector
    low: Vector
    realized_variance: Vector
    """The sum of the squared returns from trade to trade, starting at the previous close."""


def bars(prices: Any, times: Any, bar: str, timezone: str = UTC) -> Bars:
    """Returns are log returns, or differences if any price is zero or negative."""
    seconds, zone = parse_bar(bar), check_zone(timezone)
    if seconds <= NONE:
        raise ValueError(f'bar must be a duration such as "5m", got {bar!r}')
    values, stamps = as_vector(prices, "prices"), as_times(times, zone)
    if values.size != stamps.size:
        raise ValueError(f"times has {stamps.size:,} values, but there are {values.size:,} prices")
    table = np.empty((_COLUMNS, values.size))
    transform = LOG if (values > 0.0).all() else DIFF
    count = _gather(
        cadences.new_cadence(seconds), open_bar.new_bar(), zone_vector(zone), values, stamps, transform, table
    )
    return Bars(*table[:, :count].copy())


@kernel
def _gather(
    cadence: Vector, bar: Vector, zone: Vector, prices: Vector, times: Vector, transform: int, table: Matrix
) -> int:
    tick, count, first = np.full(open_bar.TICK_SIZE, math.nan), 0, 0
    cadences.place(cadence, zone, times[0] if times.size else math.nan, math.nan, False, True)
    for t in range(prices.size):
        tick[open_bar.TICK_TIME], tick[open_bar.TICK_PRICE] = times[t], prices[t]
        open_bar.add(bar, tick, transform)
        start = cadence[cadences.START]
        if t + 1 < prices.size and not cadences.place(cadence, zone, times[t + 1], times[t], False, True):
            continue
        low, high = open_bar.extremes(bar)
        variance, last = 0.0, bar[open_bar.PREVIOUS]
        for price in prices[first : t + 1]:
            if low <= price <= high:
                variance += 0.0 if math.isnan(last) else return_between(last, price, transform) ** 2
                last = price
        table[_TIME, count], table[_CLOSE, count], table[_VARIANCE, count] = start, prices[t], variance
        table[_HIGH, count], table[_LOW, count] = high, low
        count, first = count + 1, t + 1
        open_bar.begin(bar)
    return count
