"""Times in any usual form, as epoch seconds."""

from bisect import bisect
from datetime import UTC, date, datetime
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]  # as in engine.kernel, which would load numba

EARLIEST = datetime(1, 1, 2, tzinfo=UTC).timestamp()
LATEST = datetime(9999, 12, 31, tzinfo=UTC).timestamp()
LARGEST_SECONDS = 1e11
"""From this size on a number is milliseconds, and so on by thousands. In seconds it is the year 5138."""
_UNIT_ENDS, _PER_SECOND = (LARGEST_SECONDS, 1e14, 1e17), (1.0, 1e3, 1e6, 1e9)


def epoch_seconds(number: float) -> float:
    """From seconds, milliseconds, microseconds or nanoseconds, told by their size."""
    return float(number) / _PER_SECOND[bisect(_UNIT_ENDS, abs(number))]


def as_times(times: Any, timezone: str, name: str = "times") -> Vector:
    """From numbers, ISO 8601 text, datetimes, or a numpy, pandas or polars column, in order.

    A date, or a time with no offset, is read on the clock of `timezone`.
    """
    if isinstance(times, str) or not hasattr(times, "__len__"):
        raise ValueError(f"{name} must be a list, an array or a Series of times, got {type(times).__name__}")
    dtype = getattr(times, "dtype", None)
    aware = getattr(dtype, "tz", None) is not None or getattr(dtype, "time_zone", None) is not None
    array = np.asarray(times, f"datetime64[{getattr(dtype, 'unit', 'us')}]" if aware else None)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}")
    if array.dtype.kind == "M":
        seconds = _from_datetimes(array, "UTC" if aware else timezone)
    elif array.dtype.kind in "fiu":
        seconds = all_epoch_seconds(array.astype(np.float64))
    else:
        seconds = np.array([_from_object(time, timezone, name, index) for index, time in enumerate(array.tolist())])
    if seconds.size and not (seconds.min() >= EARLIEST and seconds.max() <= LATEST):
        index = int(np.argmin((seconds >= EARLIEST) & (seconds <= LATEST)))
        raise ValueError(f"{name}[{index}] is {array[index]}: expected a time in the years 1 to 9999")
    if (backwards := seconds[1:] < seconds[:-1]).any():
        index = int(np.argmax(backwards)) + 1
        raise ValueError(f"{name}[{index}] is earlier than the time before it: sort the rows by time, oldest first")
    return seconds


def all_epoch_seconds(numbers: Vector) -> Vector:
    """`epoch_seconds` of each; the very same array if all are seconds."""
    sizes = np.abs(numbers)
    if not (sizes >= LARGEST_SECONDS).any():
        return numbers
    return numbers / np.take(_PER_SECOND, np.searchsorted(_UNIT_ENDS, sizes, "right"))


def _from_datetimes(array: np.ndarray, timezone: str) -> Vector:
    unit = np.datetime_data(array.dtype)[0]
    per_second = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}.get(unit)
    counts = (array if per_second else array.astype("datetime64[s]")).view(np.int64)
    seconds = np.where(np.isnat(array), np.nan, counts / (per_second or 1.0))
    if timezone == "UTC":
        return seconds
    from engine.online.zones import zone_vector

    starts, offsets = zone_vector(timezone)[1:].reshape(-1, 2).T
    # In the hour that comes twice, a time is the first of the two until the clock is seen to go back.
    first = seconds - offsets[np.searchsorted(starts + np.roll(offsets, 1), seconds, "right") - 1]
    second = seconds - offsets[np.searchsorted(starts + offsets, seconds, "right") - 1]
    for index in np.flatnonzero(first != second).tolist():
        if first[index] > second[index] or (index and first[index] < first[index - 1]):
            first[index] = second[index]
    return first


def _from_object(time: Any, timezone: str, name: str, index: int) -> float:
    if isinstance(time, Real) and not isinstance(time, bool):
        return epoch_seconds(float(time))
    try:
        moment = datetime.fromisoformat(time) if isinstance(time, str) else time
        if not isinstance(moment, datetime):
            moment = datetime.combine(date.fromordinal(moment.toordinal()), datetime.min.time())
        return (moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(timezone))).timestamp()
    except (ValueError, AttributeError):
        raise ValueError(f"{name}[{index}] is {time!r:.40}: expected a datetime, ISO 8601 or an epoch time") from None
