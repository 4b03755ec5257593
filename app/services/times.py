"""Times, which are stored as epoch seconds and shown as RFC 3339 in UTC."""

import math
from datetime import UTC, datetime, timedelta

EARLIEST = datetime(1, 1, 2, tzinfo=UTC).timestamp()
LATEST = datetime(9999, 12, 31, tzinfo=UTC).timestamp()

_EPOCH = datetime(1970, 1, 1)


def format_time(seconds: float) -> str | None:
    """None for NaN."""
    return None if math.isnan(seconds) else (_EPOCH + timedelta(0, seconds)).isoformat() + "Z"


def parse_time(value: str | float) -> float:
    """Epoch seconds from themselves or from RFC 3339. A date alone, or a time with no offset, is in UTC."""
    if isinstance(value, str):
        try:
            moment = datetime.fromisoformat(value.upper() if value[4:5] == "-" else "")
        except ValueError:
            expected = "RFC 3339, such as 2026-03-02T21:00:00Z, or epoch seconds as a number"
            raise ValueError(f"{value!r:.40} is not a time: expected {expected}") from None
        value = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    if not EARLIEST <= value <= LATEST:
        raise ValueError(
            f"the time {value!r:.40} is outside the years 1 to 9999: epoch times are seconds, not milliseconds"
        )
    return float(value)
