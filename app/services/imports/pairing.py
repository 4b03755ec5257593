"""Which row of a file each of a symbol's kept entries stands for."""

from dataclasses import dataclass

import numpy as np

from app.files.series import Floats, Integers, Mask, Series
from app.services.symbols.replaying import corrected, corrected_returns
from app.store import layout as at
from app.store.symbols import Snapshot
from engine.kernel import Matrix
from engine.online import open_bar

TOLERANCE = 1e-5
"""Two downloads of one adjusted close can differ by about this share, through rounding alone."""


@dataclass(frozen=True)
class Stored:
    """The entries that are not void, with their times and values as corrected, and the values as they were sent."""

    entries: Matrix
    times: Floats
    values: Floats
    sent: Floats

    @classmethod
    def of(cls, snapshot: Snapshot, series: Series) -> "Stored":
        entries = snapshot.entries
        values = (
            corrected(entries, at.PRICE) if series.kind == "prices" else corrected_returns(snapshot.record, entries)
        )
        kept = ~is_void(entries)
        return cls(entries[kept], corrected(entries, at.TIME)[kept], values[kept], sent_values(entries, series)[kept])


@dataclass(frozen=True)
class Pairs:
    """Row `rows[i]` is the close of entry `ticks[i]`: at its very time if `is_exact`, and otherwise of its bar.

    `covered` marks every row that some entry has taken in, as a bar has its trades.
    """

    rows: Integers
    ticks: Integers
    is_exact: Mask
    covered: Mask


def is_void(entries: Matrix) -> Mask:
    return entries[:, at.FLAGS].astype(np.int64) & at.VOID > 0


def sent_values(entries: Matrix, series: Series) -> Floats:
    if series.kind == "prices":
        return entries[:, at.PRICE]
    return np.where(np.isnan(entries[:, at.TICK_RETURN]), entries[:, at.RETURN], entries[:, at.TICK_RETURN])


def agree(series: Series, values: Floats, stored: Floats) -> Mask:
    """A first price has no return, so a stored NaN agrees with any return."""
    if series.kind == "prices":
        return np.isclose(values, stored, rtol=TOLERANCE, atol=0.0)
    size = float(np.abs(series.values[:1000]).mean())
    return np.isclose(values, stored, rtol=TOLERANCE, atol=10 * TOLERANCE * size) | np.isnan(stored)


def pair_by_time(series: Series, seconds: Floats, stored: Stored) -> Pairs:
    """Entries of one time pair off with its rows in order. One of many ticks stands for the last row at its time."""
    timed = np.flatnonzero(~np.isnan(stored.times))
    times, entries = stored.times[timed], stored.entries[timed]
    sizes = (entries[:, at.SEQ] - entries[:, at.FIRST_SEQ]).astype(np.int64) + 1
    opened = np.fmin(times, entries[:, at.EARLIER + open_bar.OPENED])
    first, end = np.searchsorted(seconds, times), np.searchsorted(seconds, times, "right")
    rows = first + np.arange(times.size) - np.searchsorted(times, times)
    is_exact = rows < end
    # A bar can end among the rows of one time, where an earlier file did.
    counted = np.searchsorted(seconds, opened) + sizes - 1
    fits = (first <= counted) & (counted < end)
    fits[fits] = agree(series, series.values[counted[fits]], stored.sent[timed[fits]])
    rows = np.where(is_exact & (sizes > 1), np.where(fits, counted, end - 1), rows)

    starts = entries[:, at.BAR_START]
    in_bar = np.searchsorted(seconds, starts)
    step = float(np.median(np.diff(seconds))) if seconds.size > 1 else np.inf
    is_alone = np.searchsorted(seconds, starts + entries[:, at.BAR]) - in_bar == 1
    by_bar = is_alone & (step > 0.9 * entries[:, at.BAR]) & ~np.isin(in_bar, rows[is_exact]) & ~is_exact
    rows, paired = np.where(by_bar, in_bar, rows), is_exact | by_bar

    holder = np.searchsorted(times, seconds).clip(max=times.size - 1)
    covered = (sizes[holder] > 1) & (opened[holder] <= seconds) & (seconds <= times[holder])
    covered[rows[paired]] = True
    return Pairs(rows[paired], timed[paired], is_exact[paired], covered)
