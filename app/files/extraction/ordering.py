"""A series' rows put oldest first, each date once."""

import numpy as np

from app.files.errors import FileError, counted
from app.files.options import Duplicates
from app.files.parsing.dates import swap_day_and_month
from app.files.series import Account, Floats, Integers, show_time
from app.files.tables.scanning import Offsets


def oldest_first(
    rows: Integers, times: Integers, values: Floats, lines: Offsets, duplicates: Duplicates | None, account: Account
) -> Integers:
    """`rows` in time order. They index `times`, `values` and `lines`."""
    steps = np.diff(times if rows.size == times.size else times[rows])
    if (steps >= 0).all():
        account.note("rows are oldest first")
    elif (steps <= 0).all():
        account.note("rows are newest first, and were reversed")
        rows = rows[::-1]
    else:
        rows = _sort(rows[::-1] if np.sign(steps).sum() < 0 else rows, times, lines, account)
        steps = np.diff(times[rows])
    return rows if duplicates == "all" or steps.all() else _once_each(rows, times, values, lines, duplicates, account)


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


def _once_each(
    rows: Integers, times: Integers, values: Floats, lines: Offsets, keep: Duplicates | None, account: Account
) -> Integers:
    repeats = np.diff(times[rows]) == 0
    conflicts = repeats & (values[rows[1:]] != values[rows[:-1]])
    if keep is None and conflicts.any():
        one, other = sorted(rows[np.argmax(conflicts) :][:2])
        raise FileError(
            f"lines {lines[one]} and {lines[other]} are both dated {show_time(times[one])}, with the values "
            f"{values[one]:.10g} and {values[other]:.10g}",
            "duplicates",
            ["first", "last", "all"],
        )
    account.note(f"skipped {counted(np.count_nonzero(repeats), 'row')} with a repeated date")
    starts = np.flatnonzero(np.concatenate(([True], ~repeats)))
    return np.maximum.reduceat(rows, starts) if keep == "last" else np.minimum.reduceat(rows, starts)
