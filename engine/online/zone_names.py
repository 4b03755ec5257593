"""The names of time zones. Nothing here loads numba."""

import functools
from zoneinfo import available_timezones

UTC = "UTC"


def check_zone(name: object) -> str:
    """An IANA name, as the time zone database spells it."""
    if name == UTC:
        return UTC
    if isinstance(name, str) and (known := _names().get(name.lower())):
        return known
    raise ValueError(f"timezone must be an IANA name such as America/New_York, got {name!r:.60}")


@functools.cache
def _names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}
