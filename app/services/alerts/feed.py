"""Reading the alert log: by the page, or by following it."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from app.problems import Problem, invalid
from app.services.alerts.wording import document
from app.services.symbols.forecasts import Document
from app.store.alerts.log import AlertLog, Facts
from app.store.alerts.stretch import Stretch
from app.store.connection import StoreError

Say = Callable[[Document], Awaitable[None]]

_SCAN = 1000
_MOST_DIGITS = 15
_STEP_SECONDS = 0.05
_GATHER_SECONDS = 0.25  # a lone alert is relayed within a step, and a run of them in batches, to spare the ticks
_EAGER_SECONDS = _GATHER_SECONDS + 2 * _STEP_SECONDS
_RELAY_SECONDS = 1.0
_TRIM_SECONDS = 30.0


class Feed:
    """A cursor is the id of the last alert that a reader has, or 0."""

    def __init__(self, log: AlertLog) -> None:
        self._log = log
        self._eager_until = 0.0
        self._followers = 0
        self._newest = 0
        self._moved = asyncio.Event()

    def expect_alerts(self) -> None:
        """This process is committing alerts, so relay often for a while."""
        self._eager_until = time.monotonic() + _EAGER_SECONDS

    async def run(self) -> None:
        """Keep the log level with the commits, and wake the followers, until cancelled."""
        relayed = gather_until = checked = trimmed = 0.0
        while True:
            now = time.monotonic()
            with suppress(StoreError):  # while one node of a cluster is down, the others' alerts are still relayed
                if now > checked + _RELAY_SECONDS:
                    checked = now
                    with suppress(StoreError):
                        await self._log.check_ids()
                if gather_until < now < self._eager_until or now > relayed + _RELAY_SECONDS:
                    relayed = now
                    if await self._log.relay():
                        gather_until = now + _GATHER_SECONDS
                if now > trimmed + _TRIM_SECONDS:
                    trimmed = now
                    await self._log.trim_outboxes()
            if self._followers and (newest := await self._log.newest()) != self._newest:
                self._newest = newest
                self._moved.set()
                self._moved = asyncio.Event()
            await asyncio.sleep(_STEP_SECONDS)

    async def page(self, after: str | None, symbol: str | None, limit: int) -> Document:
        """The alerts after a cursor, or the oldest that are kept. Those of every acknowledged tick are in the log."""
        start = None if after is None else parse_cursor(after, "/query/after")
        await self._log.relay()
        found: list[tuple[int, Facts]] = []
        stretch = await self._log.read(start or 0, limit if symbol is None else _SCAN)
        newest = stretch.newest
        while True:
            if start is not None:
                _check_cursor(start, stretch, "/query/after")
            found += stretch.alerts(symbol)
            if len(found) >= limit or stretch.end >= newest or not stretch.lines:
                break
            start = None if after is None and not found else stretch.end
            stretch = await self._log.read(stretch.end, _SCAN)
        return _page(found[:limit], found[limit - 1][0] if len(found) >= limit else stretch.end, newest)

    async def latest(self, count: int, symbol: str | None) -> Document:
        """The last `count` alerts, oldest first."""
        await self._log.relay()
        ends = await self._log.read(0, 0)
        found: list[tuple[int, Facts]] = []
        async for stretch in self._log.backwards(ends, count if symbol is None else _SCAN):
            found[:0] = stretch.alerts(symbol)
            if len(found) >= count:
                break
        return _page(found[-count:], ends.newest, ends.newest)

    async def start(self, after: str | None) -> int:
        """The checked cursor to follow from. Without one, only new alerts follow."""
        cursor = None if after is None else parse_cursor(after, "/after")
        await self._log.relay()
        ends = await self._log.read(0, 0)
        if cursor is None:
            return ends.newest
        _check_cursor(cursor, ends, "/after")
        return cursor

    async def follow(self, cursor: int, say: Say) -> None:
        """Send every later alert until cancelled. A reader that the log outruns is told, and goes on from its start."""
        self._followers += 1
        try:
            while True:
                moved = self._moved
                try:
                    cursor, more = await self._send_some(cursor, say)
                except StoreError:
                    await asyncio.sleep(0.2)
                    continue
                if not more:
                    await moved.wait()
        finally:
            self._followers -= 1

    async def _send_some(self, cursor: int, say: Say) -> tuple[int, bool]:
        """Returns the new cursor, and whether more alerts wait."""
        stretch = await self._log.read(cursor, _SCAN // 4)
        try:
            _check_cursor(cursor, stretch, "/after")
        except Problem as problem:
            await say({"type": "error", "id": None, "detail": problem.detail, "error": problem.document()})
            return min(stretch.start, stretch.newest), True
        for alert_id, facts in stretch.alerts():
            await say({"type": "alert", **document(alert_id, facts)})
        return stretch.end, bool(stretch.lines) and stretch.end < stretch.newest


def parse_cursor(text: str, pointer: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) <= _MOST_DIGITS):
        raise invalid(pointer, f"{text!a:.40} is not a cursor: expected the id of an alert, or 0.", "invalid-cursor")
    return int(text)


def _check_cursor(cursor: int, ends: Stretch, pointer: str) -> None:
    expired, newest = ends.expired, ends.newest
    if cursor < expired:
        detail = f"The cursor {cursor} has expired: alerts {cursor + 1} to {expired} have left the log."
        raise Problem(410, "cursor-expired", f"{detail} Go on after {expired}.", oldest_cursor=str(expired))
    for kept, resumed in ends.leaps:
        if kept < cursor < resumed:
            detail = f"The store went back in time, and lost the alerts that followed {kept}, with {cursor} among them."
            advice = f"Go on after {resumed}."
            raise Problem(410, "cursor-expired", f"{detail} {advice}", oldest_cursor=str(resumed), lost_after=str(kept))
    if cursor > newest:
        detail = f"The cursor {cursor} is beyond the newest alert, {newest}. It is from another store or a later state."
        raise invalid(pointer, detail, "invalid-cursor")


def _page(found: list[tuple[int, Facts]], cursor: int, newest: int) -> Document:
    items = [document(alert_id, facts) for alert_id, facts in found]
    return {"items": items, "next": str(cursor) if cursor < newest else None, "cursor": str(cursor)}
