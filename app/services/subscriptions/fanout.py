"""Hands each committed forecast to this process's subscribers, serialised once."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import orjson

from app.services.symbols.forecasts import forecast
from app.store import layout as at
from app.store import notices
from app.store.database import Database

EVERY_SYMBOL = "*"


class Event(NamedTuple):
    """Ticks `first_seq` to `seq` of a symbol ended in the message `text`. A change of settings covers no tick."""

    symbol: str
    created: float
    first_seq: int
    seq: int
    text: str
    digest: int
    """Tells two forecasts of one seq apart."""
    bar_seq: int
    """The first tick of the bar."""
    received: float
    """When the last tick came; NaN if that is not known."""

    @classmethod
    def of(cls, symbol: str, created: float, ticks: int, entry: Sequence[float], received: float) -> "Event":
        seq, text = int(entry[at.SEQ]), message(symbol, entry)
        event = cls(symbol, created, seq + 1 - ticks, seq, text, hash(text), int(entry[at.FIRST_SEQ]), received)
        return event if ticks else event.as_revision()

    def as_revision(self) -> "Event":
        return self._replace(first_seq=self.seq + 1, text=self.text.replace('"forecast"', '"revised"', 1))


class Listener(Protocol):
    def offer(self, event: Event) -> None: ...
    def recheck(self, symbol: str | None = None) -> None: ...


def message(symbol: str, entry: Sequence[float]) -> str:
    return orjson.dumps({"type": "forecast", **forecast(symbol, entry)}).decode()


class Fanout:
    def __init__(self, database: Database) -> None:
        self._listeners: defaultdict[str, set[Listener]] = defaultdict(set)
        self.feed = notices.NoticeFeed(database, lambda: bool(self._listeners), self._dispatch, self._recheck_all)

    def add(self, listener: Listener, symbols: Iterable[str]) -> None:
        for symbol in symbols:
            self._listeners[symbol].add(listener)

    def remove(self, listener: Listener, symbols: Iterable[str]) -> None:
        for symbol in symbols:
            self._listeners[symbol].discard(listener)
            if not self._listeners[symbol]:
                del self._listeners[symbol]

    def _audience(self, symbol: str) -> set[Listener]:
        named, everyone = self._listeners.get(symbol), self._listeners.get(EVERY_SYMBOL)
        return named | everyone if named and everyone else named or everyone or set()

    def _dispatch(self, notice: notices.Notice) -> None:
        if notice.kind == "deleted":
            for listener in self._audience(notice.symbols[0]):
                listener.recheck(notice.symbols[0])
        audiences = [self._audience(symbol) for symbol in notice.symbols]
        for row in notice.rows:
            owner = int(row[notices.OWNER])
            if audiences[owner]:
                words = row.tolist()
                created, ticks, entry = words[notices.CREATED], int(words[notices.TICKS]), words[notices.ENTRY :]
                event = Event.of(notice.symbols[owner], created, ticks, entry, notice.received)
                for listener in audiences[owner]:
                    listener.offer(event)

    def _recheck_all(self) -> None:
        for listener in set().union(*self._listeners.values()):
            listener.recheck()
