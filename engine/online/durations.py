"""A bar's length, as users write it and as seconds."""

import re

AUTO, NONE = -1.0, 0.0
MINUTE, HOUR, DAY, WEEK = 60.0, 3600.0, 86_400.0, 604_800.0

_UNITS = {"w": WEEK, "d": DAY, "h": HOUR, "m": MINUTE, "s": 1.0}
_DURATION = re.compile(r"([0-9]{1,6})(min|[smhdw])")


def parse_bar(text: object) -> float:
    """The seconds of a duration such as "5m", or AUTO or NONE."""
    if text in ("auto", "none"):
        return AUTO if text == "auto" else NONE
    found = _DURATION.fullmatch(text) if isinstance(text, str) else None
    if not found or not 1.0 <= (seconds := int(found[1]) * _UNITS[found[2][0]]) <= WEEK:
        raise ValueError(f'bar must be "auto", "none", or a duration from "1s" to "1w" such as "5m", got {text!r:.40}')
    return seconds


def format_bar(seconds: float) -> str:
    """The text that `parse_bar` reads, in the largest whole unit."""
    if seconds <= NONE:
        return "auto" if seconds == AUTO else "none"
    unit = next(unit for unit, length in _UNITS.items() if seconds % length == 0)
    return f"{seconds / _UNITS[unit]:.0f}{unit}"
