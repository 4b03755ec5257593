"""A piece of the alert log, with where the log begins and ends."""

from typing import Any, NamedTuple

import orjson

Facts = dict[str, Any]
"""An alert as it is stored, without its id and its message."""


class Stretch(NamedTuple):
    """Consecutive alerts that follow the id `start`. The log holds the ids after `expired`, up to `newest`.

    Each of `leaps` is a pair of ids: the store may have lost alerts after the first, so the next follows the second.
    """

    expired: int
    newest: int
    leaps: list[tuple[int, int]]
    start: int
    lines: list[bytes]

    @property
    def end(self) -> int:
        return self.start + len(self.lines)

    def alerts(self, symbol: str | None = None) -> list[tuple[int, Facts]]:
        """Each alert with its id. A quote within a JSON string is escaped, so only the member itself can match."""
        wanted = b"" if symbol is None else b'"symbol":' + orjson.dumps(symbol)
        return [(id_, orjson.loads(line)) for id_, line in enumerate(self.lines, self.start + 1) if wanted in line]

    def runs(self, after: int) -> list[tuple[int, int]]:
        """The runs of consecutive ids that were given out after an id, each as the id before it and its last."""
        edges = [0, *(edge for leap in self.leaps for edge in leap), self.newest]
        runs = ((max(before, after), last) for before, last in zip(edges[::2], edges[1::2], strict=True))
        return [(before, last) for before, last in runs if before < last]

    def count(self, after: int) -> int:
        return sum(last - before for before, last in self.runs(after))
