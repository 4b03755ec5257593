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
from app.services.subscriptions.fanout import EVERY_SYMBOL, Audience
from app.services.subscriptions.topics import Event, Heads
from app.settings import Settings
from app.store import layout as at
from app.store.connection import StoreError
from app.store.symbols import PAGE

_BURST = 64
_CHECK_SECONDS = 1.0
_SLOW_READER_FILL = 1000
"""A subscriber whose queue overflowed is sent this many missed forecasts of a symbol at most, after a gap."""


class Subscriber:
    """Live events wait in a bounded queue. What the queue or pub/sub drops is made up from the stored history.

    None in the queue marks a break in the feed, across which the store may have gone back in time.
    It serves one topic. Where that is portfolios, `symbol` is the name of one.
    """

    def __init__(self, audience: Audience, settings: Settings, send: Callable[[str], Awaitable[None]]) -> None:
        self._audience = audience
        self._topic = audience.topic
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
            raise too_large(f"A connection follows at most {self._settings.max_symbols:,} {self._topic.noun}s by name.")
        async with self._sending:
            added = set(symbols) - self._symbols
            self._audience.add(self, added)
            try:
                # Read first: a tick that is sent once the client has `subscribed` must not count as the past.
                names, heads = await self._heads(symbols, after)
            except Problem:
                self._audience.remove(self, added)
                raise
            self._symbols |= added
            starts = self._start_cursors(names, heads, after)
            await self._say("subscribed", symbols)
            await self._update(starts, heads)

    async def unsubscribe(self, symbols: list[str]) -> None:
        async with self._sending:
            dropped = self._symbols.copy() if EVERY_SYMBOL in symbols else self._symbols.intersection(symbols)
            self._audience.remove(self, dropped)
            self._symbols -= dropped
            self._cursors = {symbol: cursor for symbol, cursor in self._cursors.items() if self._follows(symbol)}
            await self._say("unsubscribed", symbols)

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
            self._audience.remove(self, self._symbols)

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
        names = list(dict.fromkeys([*await self._topic.names(), *also] if EVERY_SYMBOL in symbols else symbols))
        heads: Heads = {}
        for start in range(0, len(names), PAGE):
            heads |= await self._topic.heads(names[start : start + PAGE])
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
                await self._say("error", symbol, error=head.document(), detail=head.detail)
                continue
            if cursor and (head is None or head.created != cursor.created or head.seq < cursor.seq):
                del self._cursors[symbol]
                if head is not None and head.created == cursor.created:
                    self._cursors[symbol] = Cursor(head.created, max(head.seq - 1, 0))
                await self._say("reset", symbol, last_seq=cursor.seq)
            if head is not None:
                cursor = self._cursors.setdefault(symbol, Cursor(head.created, 0, head.digest))
                if cursor.breaks == self._breaks or await self._confirm(cursor, head):
                    await self._deliver(head.as_revision() if head.seq == cursor.seq else head)

    async def _confirm(self, cursor: Cursor, event: Event) -> bool:
        """After a break, send a reset if the store has lost the client's last tick. False if it cannot be asked now."""
        try:
            lost = await cursor.is_lost(event, self._topic)
        except StoreError:
            self.recheck(event.symbol)
            return False
        except Problem:
            lost = False
        if lost:
            await self._say("reset", event.symbol, last_seq=cursor.seq)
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
                page = await self._topic.page(symbol, cursor.created, cursor.seq, min(through - cursor.seq, PAGE))
            except StoreError:
                raise
            except Problem:
                page = None
            entries = [] if page is None else page.entries[page.entries[:, at.SEQ] <= through].tolist()
            await self._skip(symbol, cursor, int(entries[0][at.FIRST_SEQ]) - 1 if entries else through)
            for entry in entries:
                await self._skip(symbol, cursor, int(entry[at.SEQ]) - 1, int(entry[at.FIRST_SEQ]))
                await self._send(self._topic.message(symbol, entry))
                cursor.seq, cursor.received = cursor.seq + 1, entry[at.RECEIVED]

    async def _skip(self, symbol: str, cursor: Cursor, through: int, bar_seq: int | None = None) -> None:
        """Say that the forecasts up to seq `through` are left out, if any are. `bar_seq` starts the next one's bar."""
        if cursor.seq < through:
            superseded = {"superseded": True} if bar_seq is not None and bar_seq <= cursor.seq + 1 else {}
            metrics.GAPS.inc(not superseded)
            await self._say("gap", symbol, from_seq=cursor.seq + 1, to_seq=through, **superseded)
            cursor.seq, cursor.received = through, math.nan

    async def _say(self, kind: str, subject: str | list[str], **fields: Any) -> None:
        noun = self._topic.noun if isinstance(subject, str) else f"{self._topic.noun}s"
        await self._send(orjson.dumps({"type": kind, noun: subject, **fields}).decode())
