"""Times, which are stored as epoch seconds and shown as RFC 3339 in UTC."""

import math
import re
from array import array
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from engine.epochs import EARLIEST, LATEST, all_epoch_seconds, epoch_seconds

_NUMBER = re.compile(r"-?[0-9]{1,19}(\.[0-9]{1,9})?")
_FEW = 16
_EPOCH = datetime(1970, 1, 1)


def format_time(seconds: float) -> str | None:
    """None for NaN."""
    return None if math.isnan(seconds) else (_EPOCH + timedelta(0, seconds)).isoformat() + "Z"


def parse_time(value: str | float) -> float:
    """Epoch seconds from RFC 3339, or from an epoch time in any unit. A date, or a time with no offset, is UTC."""
    if not isinstance(value, str):
        seconds = epoch_seconds(value) if abs(value) < 1e21 else math.inf
    elif len(value) > 8 and _NUMBER.fullmatch(value):
        seconds = epoch_seconds(float(value))
    else:
        try:
            moment = datetime.fromisoformat(value.upper() if value[4:5] == "-" else "")
        except ValueError:
            expected = "RFC 3339, such as 2026-03-02T21:00:00Z, or epoch seconds as a number"
            raise ValueError(f"{value!r:.40} is not a time: expected {expected}") from None
        seconds = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    if not EARLIEST <= seconds <= LATEST:
        raise ValueError(f"the time {value!r:.40} is outside the years 1 to 9999")
    return seconds


def parse_times(values: list[Any]) -> list[float]:
    """`parse_time` on many at once. NaN stays as it is."""
    if len(values) > _FEW:
        with suppress(TypeError):  # some are text
            numbers = np.frombuffer(array("d", values))
            seconds = all_epoch_seconds(numbers)
            if not ((seconds < EARLIEST) | (seconds > LATEST)).any():
                return values if seconds is numbers else seconds.tolist()
    return [value if value != value else parse_time(value) for value in values]
