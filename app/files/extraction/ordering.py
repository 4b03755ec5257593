"""A series' rows put oldest first, each date once."""

import numpy as np

from app.files.errors import FileError, counted
from app.files.options import Duplicates
from app.files.parsing.dates import swap_day_and_month
from app.files.series import DAY, SECOND, Account, Floats, Integers, Mask, show_time
from app.files.tables.scanning import Offsets

_MANY = 5


def oldest_first(rows: Integers, times: Integers, lines: Offsets, account: Account) -> Integers:
    """`rows` in time order. They index `times` and `lines`."""
    steps = np.diff(times if rows.size == times.size else times[rows])
    if (steps >= 0).all():
        account.note("rows are oldest first")
        return rows
    if (steps <= 0).all():
        account.note("rows are newest first, and were reversed")
        return rows[::-1]
    return _sort(rows[::-1] if np.sign(steps).sum() < 0 else rows, times, lines, account)


def _sort(rows: Integers, times: Integers, lines: Offsets, account: Account) -> Integers:
    steps = np.diff(times[rows])
    astray = rows[np.argmax(steps < 0) + 1]
    swapped = np.diff(swap_day_and_month(times[rows]))
    if rows.size > 12 and ((swapped >= 0).all() or (swapped <= 0).all()):
        raise FileError(
            f"the dates are out of order at line {lines[astray]}, but in order with day and month swapped: either the "
            "date order is the other one, or a spreadsheet has misread some of them and the file needs exporting again"
        )
    account.warn(f"rows were out of order, as at line {lines[astray]} ({show_time(times[astray])}), and were sorted")
    return rows[np.argsort(times[rows], kind="stable")]


def once_each(
    rows: Integers,
    times: Integers,
    values: Floats,
    lines: Offsets,
    keep: Duplicates | None,
    has_bar: bool,
    account: Account,
) -> Integers:
    """One of the rows that share a time; or all of them, as trades, for a symbol with a bar."""
    repeats = np.diff(times[rows]) == 0
    if not repeats.any():
        return rows
    conflicts = repeats & (values[rows[1:]] != values[rows[:-1]])
    starts = np.flatnonzero(np.concatenate(([True], ~repeats)))
    if conflicts.any():
        one, other = sorted(rows[np.argmax(conflicts) :][:2])
        cause = (
            f"lines {lines[one]} and {lines[other]} are both dated {show_time(times[one])}, with the values "
            f"{values[one]:.10g} and {values[other]:.10g}"
        )
        if _are_several_series(values[rows], starts, conflicts):
            cause += (
                f"; with {counted(np.count_nonzero(conflicts), 'such pair')}, the rows seem to be of several series,"
                " and no column tells them apart"
            )
            if keep is None:
                raise FileError(account.refusal(f"{cause}: give each its own file, or add a column of symbols"))
            account.warn(cause)
        elif keep is None and not has_bar:
            hint = " (to import trades, give the symbol a bar)" if (times[rows] % DAY).any() else ""
            raise FileError(account.refusal(cause + hint), "duplicates", ["first", "last", "all"])
    is_trades = keep is None and has_bar and (conflicts.any() or (times[rows] % (60 * SECOND)).any())
    if is_trades:
        account.note("rows that share a time are all kept, as trades in the order given")
    if keep == "all" or is_trades:
        return rows
    account.note(f"skipped {counted(np.count_nonzero(repeats), 'row')} with a repeated date")
    return np.maximum.reduceat(rows, starts) if keep == "last" else np.minimum.reduceat(rows, starts)


def _are_several_series(values: Floats, starts: Integers, conflicts: Mask) -> bool:
    """Whether the rows of one time lie much further apart than those of two, or come in sets of one size.

    Trades and restated closes do neither. `starts` holds the first position of each time.
    """
    gaps, steps = np.abs(np.diff(values))[conflicts], np.abs(np.diff(values[starts]))
    if gaps.size < 2 or not steps.any():
        return False
    distance = np.median(gaps) / np.median(steps[steps > 0])
    if gaps.size < _MANY:
        return bool(distance > 20)
    sizes = np.bincount(np.diff(starts, append=values.size))
    is_regular = sizes[2:].max() > 0.8 * starts.size and gaps.size > 0.8 * starts.size
    return bool(distance > 5 or is_regular)
