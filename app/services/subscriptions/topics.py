"""What can be subscribed to, symbols and portfolios: their messages, and how to read them from the store."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import orjson

from app.problems import Problem
from app.services.portfolios.documents import period
from app.services.symbols.forecasts import forecast
from app.store import layout as at
from app.store.portfolios import PortfolioStore
from app.store.symbols import SymbolStore
from engine.kernel import Matrix

_REVISED = {'{"type":"forecast"': '{"type":"revised"', '{"type":"portfolio"': '{"type":"portfolio","revised":true'}


class Event(NamedTuple):
    """Ticks `first_seq` to `seq` of a symbol, or such periods of a portfolio, ended in the message `text`.

    A revision covers none.
    """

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
    """When the last tick came, or the period was first published; NaN if that is not known."""

    @classmethod
    def of(cls, symbol: str, created: float, ticks: int, entry: Sequence[float], received: float) -> "Event":
        seq, text = int(entry[at.SEQ]), SymbolTopic.message(symbol, entry)
        event = cls(symbol, created, seq + 1 - ticks, seq, text, hash(text), int(entry[at.FIRST_SEQ]), received)
        return event if ticks else event.as_revision()

    @classmethod
    def of_portfolio(cls, name: str, created: float, periods: int, seq: int, document: str, received: float) -> "Event":
        text = '{"type":"portfolio",' + document[1:]
        event = cls(name, created, seq + 1 - periods, seq, text, hash(text), seq, received)
        return event if periods else event.as_revision()

    def as_revision(self) -> "Event":
        kind, comma, rest = self.text.partition(",")
        return self._replace(first_seq=self.seq + 1, text=_REVISED[kind] + comma + rest)


Heads = dict[str, Event | Problem]


class Page(NamedTuple):
    entries: Matrix
    last_seq: int
    """Of the whole history."""


class Topic(Protocol):
    noun: str

    async def names(self) -> list[str]: ...

    async def heads(self, names: list[str]) -> Heads:
        """The latest forecast of those that exist."""

    async def page(self, name: str, created: float, after: int, limit: int) -> Page | None:
        """A page of the history of the one that was created at that time."""

    def message(self, name: str, entry: Sequence[float]) -> str: ...


class SymbolTopic:
    noun = "symbol"

    def __init__(self, store: SymbolStore) -> None:
        self._store = store

    async def names(self) -> list[str]:
        return await self._store.all_names()

    async def heads(self, names: list[str]) -> Heads:
        return {
            name: record
            if isinstance(record, Problem)
            else Event.of(name, record.created, 1, record.latest.tolist(), record.latest[at.RECEIVED])
            for name, record in (await self._store.records(names)).items()
        }

    async def page(self, name: str, created: float, after: int, limit: int) -> Page | None:
        snapshot = await self._store.snapshot(name, after, limit)
        return Page(snapshot.entries, snapshot.record.seq) if snapshot and snapshot.record.created == created else None

    @staticmethod
    def message(name: str, entry: Sequence[float]) -> str:
        return orjson.dumps({"type": "forecast", **forecast(name, entry)}).decode()


class PortfolioTopic:
    noun = "portfolio"

    def __init__(self, store: PortfolioStore) -> None:
        self._store = store

    async def names(self) -> list[str]:
        return await self._store.names()

    async def heads(self, names: list[str]) -> Heads:
        return {
            name: record
            if isinstance(record, Problem)
            else Event.of_portfolio(
                name, record.created, 1, record.seq, orjson.dumps(record.document).decode(), record.latest[at.RECEIVED]
            )
            for name, record in (await self._store.records(names)).items()
        }

    async def page(self, name: str, created: float, after: int, limit: int) -> Page | None:
        record, entries = await self._store.page(name, after, limit)
        return Page(entries, record.seq) if record and record.created == created else None

    @staticmethod
    def message(name: str, entry: Sequence[float]) -> str:
        return orjson.dumps({"type": "portfolio", **period(name, entry)}).decode()
