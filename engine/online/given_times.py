"""The times of a caller's returns, and their zone: as given, or from the index of a Series."""

from contextlib import suppress
from typing import Any

import numpy as np

from engine.epochs import as_times
from engine.frames.given import Given
from engine.kernel import Vector
from engine.online.durations import DAY
from engine.online.zone_names import UTC, check_zone

_SAMPLE = 40


def read_times(given: Given, times: Any, timezone: str | None, bar: Any) -> tuple[Vector | None, str]:
    """Epoch seconds, one for each return, and the zone, which by default is that of the times or else UTC.

    The returns' own dates serve if they are closer than a day, or if a `bar` is asked for.
    """
    labels = given.dates if times is None else given.align(times)
    zone = _zone_of(labels) if timezone is None else check_zone(timezone)
    seconds = None
    if times is not None:
        seconds = as_times(labels, zone)
        given.date_by(labels, seconds)
    elif bar not in ("auto", "none"):
        if not _are_times(labels):
            raise ValueError(f"bar {bar} needs times, one for each return")
        seconds = as_times(labels, zone, "index")
    elif bar == "auto" and _are_times(labels):
        with suppress(ValueError):  # labels that are no times are only labels
            if are_intraday(as_times(labels[:_SAMPLE], UTC)):
                seconds = as_times(labels, zone)
    return seconds, zone


def are_intraday(seconds: Vector) -> bool:
    """Whether most of the first times are less than a day apart."""
    gaps = np.diff(seconds[:_SAMPLE])
    return bool(2 * np.count_nonzero(gaps < 0.9 * DAY) > gaps.size)


def _are_times(labels: Any) -> bool:
    return labels is not None and len(labels) > 1 and np.asarray(labels[:1]).dtype.kind in "MOU"


def _zone_of(labels: Any) -> str:
    dtype = getattr(labels, "dtype", None)
    if zone := getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None):
        with suppress(ValueError):  # a fixed offset has no name
            return check_zone(str(zone))
    return UTC
