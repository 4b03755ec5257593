"""A portfolio as it is stored: a record of sealed JSON, and a history of entries with one for each period.

No learned state is stored, as it follows from the members' histories. An entry's RETURN is the period's P&L, and
its RECEIVED is when the period was first published.
"""

import math
import zlib
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np
import orjson

from app.problems import Problem
from app.store import layout as at
from app.store.entries import USUAL
from app.store.record import NO_TOKEN, digest_of
from engine.kernel import Matrix, Vector

# The words of an entry that have another meaning in a portfolio's history.
GROSS, NET, MISSING, BACKFILLED = at.PRICE, at.RATIO, at.HIGH, at.LOW

Unit = Literal["positions", "quantities"]

_ARRAYS = ("latest", "windows", "held", "moves", "marks")


def damaged(name: str) -> Problem:
    detail = f"The stored portfolio {name!r} is corrupt, and is left as it is. Restore a backup, or delete it."
    return Problem(409, "corrupt-state", detail)


def _blank_entry() -> Vector:
    entry = USUAL.copy()
    entry[[at.SEQ, at.FIRST_SEQ, at.TAG]] = 0.0
    return entry


@dataclass
class PortfolioRecord:
    """Vectors by member are in the order of the sorted symbols."""

    name: str
    created: float
    unit: Unit
    amounts: dict[str, float]
    levels: list[float]
    wait: float | None
    version: int = 0
    """Counts the commits."""
    updated: float = 0.0
    """When the last was made."""
    key: float = -math.inf
    """Names the open period, which is the last that was published. It is the cursor in every member's history."""
    bar: float = 0.0
    """The seconds of the bar that `key` was made by."""
    latest: Vector = field(default_factory=_blank_entry)
    """The open period's entry, with the forecast that is in force."""
    switched: bool = False
    """Whether that forecast is another than the history's, and so the last of the portfolio's switches."""
    windows: Matrix = field(default_factory=lambda: np.empty((0, at.WINDOW_WORDS)))
    held: Vector = field(default_factory=lambda: np.empty(0))
    """The exposures through the open period."""
    moves: Vector = field(default_factory=lambda: np.empty(0))
    """The members' returns in it, as last published."""
    left: float = 0.0
    """Its P&L from members that have left since."""
    expected: float = math.nan
    """Its variance, as forecast before it."""
    stamp: str = ""
    """Changes with anything but a tick that bears on `document`."""
    marks: Vector = field(default_factory=lambda: np.empty(0))
    document: dict[str, Any] = field(default_factory=dict)
    token: bytes = NO_TOKEN
    """The end of the history."""
    digest: bytes = b""
    """Of the stored record; empty for a new one."""

    @property
    def seq(self) -> int:
        return int(self.latest[at.SEQ])

    def encode(self) -> bytes:
        stored = {part.name: getattr(self, part.name) for part in fields(self)} | {"token": self.token.hex()}
        del stored["digest"]
        text = orjson.dumps(stored, option=orjson.OPT_SERIALIZE_NUMPY)
        return at.SIGNATURE + _seal(text) + text

    @classmethod
    def decode(cls, name: str, blob: bytes) -> "PortfolioRecord":
        text = blob[2 * at.WORD :]
        if blob[: 2 * at.WORD] != at.SIGNATURE + _seal(text):
            raise damaged(name)
        stored = orjson.loads(text)
        stored |= {part: np.array(stored[part], np.float64) for part in _ARRAYS}
        stored |= {part: empty for part, empty in (("key", -math.inf), ("expected", math.nan)) if stored[part] is None}
        return cls(**stored | {"token": bytes.fromhex(stored["token"])}, digest=digest_of(blob))


def _seal(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)
