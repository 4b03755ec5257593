"""What the live table shows beyond forecasts, and how it is kept fresh."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from volstream.errors import VolstreamError

if TYPE_CHECKING:
    from app.cli.board import Board
    from volstream import Client

Description = dict[str, Any]

_REFRESH_SECONDS = 1.0
_BLOCKS = "▁▂▃▄▅▆▇█"
_PATTERN_WIDTH = 12


@contextmanager
def describing(board: "Board", client: "Client") -> Iterator[None]:
    """Read the descriptions of the rows that are shown and have changed, beside the stream and never in its way."""
    done = threading.Event()

    def refresh() -> None:
        while not done.wait(_REFRESH_SECONDS if board.descriptions else 0.1):
            for symbol in board.outdated():
                with suppress(VolstreamError, RuntimeError):  # the second, from a client that has been closed
                    board.descriptions[symbol] = client.describe(symbol)

    threading.Thread(target=refresh, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def open_bar(forecast: dict[str, Any], description: Description) -> str:
    """When the latest bar began, in the symbol's zone, and its ticks so far."""
    if not (forecast.get("bar_start") and description.get("open_bar")):
        return ""
    start = datetime.fromisoformat(forecast["bar_start"]).astimezone(ZoneInfo(description["timezone"]))
    form = {"s": "%H:%M:%S", "m": "%H:%M", "h": "%H:%M"}.get(forecast["bar"][-1], "%Y-%m-%d")
    is_current = description["open_bar"]["start"] == forecast["bar_start"]
    ticks = description["open_bar"]["ticks"] + forecast["seq"] - description["seq"]
    return f"{start:{form}}" + f" ×{ticks:,}" * (is_current and ticks > 1)


def pattern(description: Description) -> str:
    """The day's trading hours from left to right, on a log scale: an overnight move would dwarf the rest."""
    levels = [math.log(slot["factor"]) for slot in description.get("pattern") or () if slot["factor"]]
    if not any(levels):
        return ""
    width = min(len(levels), _PATTERN_WIDTH)
    parts = [levels[len(levels) * n // width : len(levels) * (n + 1) // width] for n in range(width)]
    means = [sum(part) / len(part) for part in parts]
    low, span = min(means), max(max(means) - min(means), math.log(2.0))  # so that noise does not look like a pattern
    return "".join(_BLOCKS[round((mean - low) / span * (len(_BLOCKS) - 1))] for mean in means)
