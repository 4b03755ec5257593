"""One connection's subscriptions: every forecast once and in order, or a message that says what was left out."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import Any

import orjson

from app import metrics
from app.problems import Problem, too_large
from app.services.subscriptions.cursor import Cursor
from app.services.subscriptions.fanout import EVERY_SYMBOL, Event, Fanout, message
from app.settings import Settings
from app.store import layout as at
from app.store.connection import StoreError
from app.store.symbols import PAGE, SymbolStore

Heads = dict[str, Event | Problem]

_BURST = 64
_CHECK_SECONDS = 1.0
_SLOW_READER_FILL = 1000
"""A subscriber whose queue overflowed is sent this many missed forecasts of a symbol at most, after a gap."""


class Subscriber:
    """Live events wait in a bounded queue. What the queue or pub/sub drops is made up from the stored history.

    None in the queue marks a break in the feed, across which the store may have gone back in time.
    """

    def __init__(
        self, fanout: Fanout, store: SymbolStore, settings: Settings, send: Callable[[str], Awaitable[None]]
    ) -> None:
        self._fanout = fanout
        self._store = store
        self._settings = settings
        self._send = send
        self._symbols: set[str] = set()
        self._cursors: dict[str, Cursor] = {}
        self._queue: deque[Event | None] = deque()
        self._breaks = 0
        self._unsure: set[str] = set()
        self._slow = False
        self._checked = 0.0
        self._wake = asyncio.Event()
        self._sending = asyncio.Lock()

    def offer(self, event: Event) -> None:
        if len(self._queue) < self._settings.subscriber_queue:
            self._queue.append(event)
            self._wake.set()
        else:
            self._slow = True
            self.recheck(event.symbol)

    def recheck(self, symbol: str | None = None) -> None:
        """Events of a symbol, or of any, may be missing: compare with the store."""
        self._unsure.update(self._symbols if symbol is None else [symbol])
        if symbol is None and (not self._queue or self._queue[-1] is not None):
            self._queue.append(None)
        self._wake.set()

    async def subscribe(self, symbols: list[str], after: Mapping[str, int]) -> None:
        if len(self._symbols.union(symbols)) > self._settings.max_symbols:
            raise too_large(f"A connection follows at most {self._settings.max_symbols:,} symbols by name.")
        async with self._sending:
            added = set(symbols) - self._symbols
            self._fanout.add(self, added)
            try:
                # Read first: a tick that is sent once the client has `subscribed` must not count as the past.
                names, heads = await self._heads(symbols, after)
            except Problem:
                self._fanout.remove(self, added)
                raise
            self._symbols |= added
            starts = self._start_cursors(names, heads, after)
            await self._say("subscribed", symbols=symbols)
            await self._update(starts, heads)

    async def unsubscribe(self, symbols: list[str]) -> None:
        async with self._sending:
            dropped = self._symbols.copy() if EVERY_SYMBOL in symbols else self._symbols.intersection(symbols)
            self._fanout.remove(self, dropped)
            self._symbols -= dropped
            self._cursors = {symbol: cursor for symbol, cursor in self._cursors.items() if self._follows(symbol)}
            await self._say("unsubscribed", symbols=symbols)

    async def run(self) -> None:
        """Send until cancelled."""
        try:
            while True:
                await self._wake.wait()
                self._wake.clear()
                async with self._sending:
                    await self._send_some()
                if self._queue or self._unsure:
                    self._wake.set()
                    await asyncio.sleep(0)
        finally:
            self._fanout.remove(self, self._symbols)

    async def _send_some(self) -> None:
        if self._unsure and (len(self._queue) <= _BURST or time.monotonic() > self._checked + _CHECK_SECONDS):
            await self._check()
        else:
            await self._send_queued(min(len(self._queue), _BURST))

    async def _send_queued(self, count: int) -> None:
        for sent in range(1, count + 1):
            event = self._queue.popleft()
            if event is None:
                self._breaks += 1
            elif self._follows(event.symbol):
                await self._deliver(event)
            if sent % _BURST == 0:
                await asyncio.sleep(0)

    async def _check(self) -> None:
        """Compare the unsure symbols with the store. What is queued goes first: it may be of a symbol since deleted."""
        unsure, self._unsure = [symbol for symbol in self._unsure if self._follows(symbol)], set()
        await self._send_queued(len(self._queue))
        try:
            await self._update(*await self._heads(unsure, self._cursors))
        except StoreError:
            self._unsure.update(unsure)
            await asyncio.sleep(0.2)
        self._slow = self._slow and bool(self._unsure)
        self._checked = time.monotonic()

    def _follows(self, symbol: str) -> bool:
        return symbol in self._symbols or EVERY_SYMBOL in self._symbols

    async def _heads(self, symbols: list[str], also: Iterable[str]) -> tuple[list[str], Heads]:
        """The symbols meant, and the latest forecast of those that exist. `*` means the stored ones and `also`."""
        names = list(dict.fromkeys([*await self._store.all_names(), *also] if EVERY_SYMBOL in symbols else symbols))
        heads: Heads = {}
        for start in range(0, len(names), PAGE):
            for symbol, record in (await self._store.records(names[start : start + PAGE])).items():
                if isinstance(record, Problem):
                    heads[symbol] = record
                else:
                    heads[symbol] = Event.of(
                        symbol, record.created, 1, record.latest.tolist(), record.latest[at.RECEIVED]
                    )
        return names, heads

    def _start_cursors(self, names: list[str], heads: Heads, after: Mapping[str, int]) -> list[str]:
        """Begin after the seq that the client gave, or just before the latest forecast. Returns the symbols begun."""
        started = [symbol for symbol in names if symbol in after or symbol not in self._cursors]
        for symbol in started:
            head = heads.get(symbol)
            if isinstance(head, Event):
                self._cursors[symbol] = Cursor(head.created, after.get(symbol, max(head.seq - 1, 0)), head.digest)
            elif after.get(symbol):
                self._cursors[symbol] = Cursor(0.0, after[symbol])
        return started

    async def _update(self, names: list[str], heads: Heads) -> None:
        """Bring the client level with the store."""
        for symbol in names:
            head, cursor = heads.get(symbol), self._cursors.get(symbol)
            if isinstance(head, Problem):
                await self._say("error", symbol=symbol, error=head.document(), detail=head.detail)
                continue
            if cursor and (head is None or head.created != cursor.created or head.seq < cursor.seq):
                del self._cursors[symbol]
                if head is not None and head.created == cursor.created:
                    self._cursors[symbol] = Cursor(head.created, max(head.seq - 1, 0))
                await self._say("reset", symbol=symbol, last_seq=cursor.seq)
            if head is not None:
                cursor = self._cursors.setdefault(symbol, Cursor(head.created, 0, head.digest))
                if cursor.breaks == self._breaks or await self._confirm(cursor, head):
                    await self._deliver(head.as_revision() if head.seq == cursor.seq else head)

    async def _confirm(self, cursor: Cursor, event: Event) -> bool:
        """After a break, send a reset if the store has lost the client's last tick. False if it cannot be asked now."""
        try:
            lost = await cursor.is_lost(event, self._store)
        except StoreError:
            self.recheck(event.symbol)
            return False
        except Problem:
            lost = False
        if lost:
            await self._say("reset", symbol=event.symbol, last_seq=cursor.seq)
            cursor.seq, cursor.digest, cursor.received = min(event.first_seq, cursor.seq) - 1, 0, math.nan
        cursor.breaks = self._breaks
        return True

    async def _deliver(self, event: Event) -> None:
        cursor = self._cursors.get(event.symbol)
        if cursor is None or cursor.created != event.created:
            if cursor is not None:
                return self.recheck(event.symbol)
            cursor = self._cursors[event.symbol] = Cursor(event.created, 0)
        if cursor.breaks != self._breaks and not await self._confirm(cursor, event):
            return None
        revision = event.first_seq > event.seq
        if event.seq < cursor.seq or (event.seq == cursor.seq and (not revision or event.digest == cursor.digest)):
            return None
        if event.first_seq > cursor.seq + 1:
            try:
                await self._fill(event.symbol, cursor, min(event.first_seq, event.bar_seq) - 1)
            except StoreError:
                return self.recheck(event.symbol)
        await self._skip(event.symbol, cursor, event.seq - 1, event.bar_seq)
        await self._send(event.text)
        cursor.seq, cursor.digest = event.seq, event.digest
        if not (revision and math.isnan(event.received)):
            cursor.received = event.received
        return None

    async def _fill(self, symbol: str, cursor: Cursor, through: int) -> None:
        """Send the stored forecasts up to seq `through`."""
        if self._slow:
            await self._skip(symbol, cursor, through - _SLOW_READER_FILL)
        while cursor.seq < through:
            try:
                snapshot = await self._store.snapshot(symbol, cursor.seq, min(through - cursor.seq, PAGE))
            except StoreError:
                raise
            except Problem:
                snapshot = None
            entries = snapshot.entries.tolist() if snapshot and snapshot.record.created == cursor.created else []
            entries = [entry for entry in entries if entry[at.SEQ] <= through]
            await self._skip(symbol, cursor, int(entries[0][at.FIRST_SEQ]) - 1 if entries else through)
            for entry in entries:
                await self._skip(symbol, cursor, int(entry[at.SEQ]) - 1, int(entry[at.FIRST_SEQ]))
                await self._send(message(symbol, entry))
                cursor.seq, cursor.received = cursor.seq + 1, entry[at.RECEIVED]

    async def _skip(self, symbol: str, cursor: Cursor, through: int, bar_seq: int | None = None) -> None:
        """Say that the forecasts up to seq `through` are left out, if any are. `bar_seq` starts the next one's bar."""
        if cursor.seq < through:
            superseded = {"superseded": True} if bar_seq is not None and bar_seq <= cursor.seq + 1 else {}
            metrics.GAPS.inc(not superseded)
            await self._say("gap", symbol=symbol, from_seq=cursor.seq + 1, to_seq=through, **superseded)
            cursor.seq, cursor.received = through, math.nan

    async def _say(self, kind: str, **fields: Any) -> None:
        await self._send(orjson.dumps({"type": kind, **fields}).decode())
