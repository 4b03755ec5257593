"""The dates of a caller's Series or data frame, and the order that they give its rows."""

import re
import warnings
from datetime import datetime
from typing import Any

import numpy as np

from engine.kernel import Indices

_SPELLINGS = ("%m/%d/%Y", "%d/%m/%Y", "%Y/%m/%d", "%m/%d/%y", "%d/%m/%y", "%b/%d/%Y", "%d/%b/%Y", "%d/%b/%y")
_DATE_NAMES = ("date", "time", "datetime", "timestamp", "day")
_LEAST_COUNTED_DATE = 10**7
"""Whole numbers from here on are dates such as 20240131, or Unix times, and not row numbers."""


def dates_and_library(table: Any) -> tuple[Any, str | None]:
    """The dates of a Series or a data frame, or else its index; and the name of its library."""
    import narwhals as nw

    wrapped = nw.from_native(table, allow_series=True, pass_through=True)
    if not isinstance(wrapped, nw.DataFrame | nw.Series):
        return None, None
    index, library = nw.maybe_get_index(wrapped), str(wrapped.implementation)
    if isinstance(wrapped, nw.Series) or (name := date_column(wrapped)) is None:
        return index, library
    return wrapped.get_column(name).to_native() if index is None else table.set_index(name).index, library


def date_column(frame: Any) -> Any:
    schema = frame.schema
    named = [name for name in schema if str(name).lower() in _DATE_NAMES and len(schema) > 1]
    return next(iter([name for name, dtype in schema.items() if dtype.is_temporal()] + named), None)


def as_array(dates: Any) -> np.ndarray:
    """Dates of any library in numpy's own types. Those with a zone become UTC."""
    if getattr(dates, "nlevels", 1) > 1:
        dates = max(map(dates.get_level_values, range(dates.nlevels)), key=lambda level: level.nunique())
    if getattr(dates, "tz", None) is not None:
        dates = dates.tz_convert(None)
    return np.asarray(dates.to_timestamp() if hasattr(dates, "to_timestamp") else dates)


def date_order(dates: Any, remarks: list[str]) -> Indices | None:
    """The rows from the oldest on; None if they are in that order, or if their labels are no dates."""
    if getattr(dates, "nlevels", 1) > 1:
        levels = [level for level in map(dates.get_level_values, range(dates.nlevels)) if level.nunique() > 1]
        if len(levels) > 1 and any(level.dtype.kind == "M" for level in levels):
            remarks.append("the index has a level beside its dates: if that tells series apart, give one at a time")
        return date_order(levels[0], remarks) if len(levels) == 1 else None
    found = readings(as_array(dates))
    if not found or any(not (stamps[1:] < stamps[:-1]).any() for stamps in found):
        return None
    if any(not (stamps[1:] > stamps[:-1]).any() for stamps in found):
        remarks.append("the dates run newest first, so the rows were put in order")
        return np.arange(len(dates))[::-1]
    if (found[0] != found[0]).any():
        raise ValueError("the dates are out of order and some are missing: sort the rows, oldest first")
    remarks.append("the dates are out of order, so the rows were put in order")
    return np.argsort(found[0], kind="stable")


def readings(labels: np.ndarray) -> list[np.ndarray]:
    """The labels as something to sort by, in each way that they can be read as dates."""
    if labels.dtype.kind in "Mm":
        return [labels]
    if labels.dtype.kind in "fiub" or not labels.size:
        return [labels] if labels.size and labels.min() >= _LEAST_COUNTED_DATE else []
    if isinstance(labels[0], int) or (str(labels[0]).isdigit() and len(str(labels[0])) < 8):
        return []
    with warnings.catch_warnings(action="ignore"):
        try:
            return [labels.astype("datetime64[us]")]
        except (ValueError, TypeError, OverflowError):
            return [stamps for form in _SPELLINGS if (stamps := _spelled(labels, form)) is not None]


def _spelled(labels: np.ndarray, form: str) -> np.ndarray | None:
    form += {1: "/%H:%M", 2: "/%H:%M:%S"}.get(str(labels[0]).count(":"), "")
    try:
        return np.array([datetime.strptime(re.sub(r"[-., ]+", "/", str(label)), form) for label in labels], "M8[us]")
    except ValueError:
        return None
