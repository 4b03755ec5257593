"""Keeping the docket's log short. While Redis is down, it would write a traceback twice a second."""

import logging

_REPEAT_SECONDS = 60.0


class _SeldomWarnings(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING:
            return True
        place = record.pathname, record.lineno
        if record.created < self._last.get(place, 0.0) + _REPEAT_SECONDS:
            return False
        self._last[place], record.exc_info = record.created, None
        return True


def quieten_docket() -> None:
    """Each of its warnings comes once a minute at most, as one line."""
    for name in ("docket.worker", "docket.strikelist", "docket._redelivery"):
        logging.getLogger(name).addFilter(_SeldomWarnings())
