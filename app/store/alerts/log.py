"""The alert log: bounded, with ids that count from 1 without holes, so that an id is also a cursor.

A commit can write only to its own lane, so it leaves alerts in the lane's *outbox*. Any process may *relay* them to
the log, which keeps each lane's position beside the alerts and so takes each one once.
"""

import asyncio
import logging
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import orjson

from app.store.alerts import keys
from app.store.commits import Effect
from app.store.connection import Argument, Script
from app.store.database import Database

Facts = dict[str, Any]
"""An alert as it is stored, without its id and its message."""

_CHUNK_ALERTS = 64
_RELAY_BYTES = 500_000

_APPEND = Script("alerts_append")
_READ = Script("alerts_read")
_READ_OUTBOX = Script("outbox_read")

log = logging.getLogger(__name__)


class Stretch(NamedTuple):
    """Consecutive alerts that follow the id `start`. The log holds the ids after `expired`, up to `newest`."""

    expired: int
    newest: int
    start: int
    lines: list[bytes]

    @property
    def end(self) -> int:
        return self.start + len(self.lines)

    def alerts(self, symbol: str | None = None) -> list[tuple[int, Facts]]:
        """Each alert with its id. A quote within a JSON string is escaped, so only the member itself can match."""
        wanted = b"" if symbol is None else b'"symbol":' + orjson.dumps(symbol)
        return [(id_, orjson.loads(line)) for id_, line in enumerate(self.lines, self.start + 1) if wanted in line]


class AlertLog:
    def __init__(self, database: Database, limit: int) -> None:
        self._redis = database.redis
        self._keys = database.keys
        self._limit = limit
        self._outboxes = [database.keys.of_partition(lane, "alert-outbox") for lane in range(database.keys.lanes)]
        self._lane_fields = [f"lane:{lane}" for lane in range(database.keys.lanes)]
        self._trimmed: dict[int, bytes] = {}
        self._posting = (b"MAXLEN", b"~", b"%d" % limit, b"*", b"alerts")

    def posting(self, symbol: str, alerts: Iterable[Facts]) -> Effect:
        """Writes at least one alert with the symbol's commit."""
        lines = b"\n".join(map(orjson.dumps, alerts))
        return Effect("XADD", self._outboxes[self._keys.lane(symbol)], (*self._posting, lines))

    async def relay(self) -> bool:
        """Bring into the log every alert that was committed before this call. Returns whether any was waiting."""
        positions = await self._redis.read("HMGET", keys.POSITIONS, *self._lane_fields)
        relays = (self._relay_lane(lane, position or b"") for lane, position in enumerate(positions))
        return any(await asyncio.gather(*relays))

    async def trim_outboxes(self) -> None:
        """Drop what has been relayed."""
        for lane, position in enumerate(await self._redis.read("HMGET", keys.POSITIONS, *self._lane_fields)):
            if position != self._trimmed.get(lane) and position:
                await self._redis.write("XTRIM", self._outboxes[lane], "MINID", position)
                self._trimmed[lane] = position

    async def announce(self, note: str, alerts: Sequence[Facts]) -> None:
        """Append alerts that belong to no commit, unless this note has been announced already."""
        await self._append(("note", note, "", ""), list(map(orjson.dumps, alerts)))

    async def withdraw(self, note: str, alerts: Sequence[Facts]) -> None:
        """Append alerts if this note stands, and remove it."""
        await self._append(("withdraw", note, "", ""), list(map(orjson.dumps, alerts)))

    async def standing(self, notes: Sequence[str]) -> set[str]:
        """Those of the notes that have been announced and not withdrawn."""
        scores = await self._redis.read("ZMSCORE", keys.NOTES, *notes) if notes else []
        return {note for note, score in zip(notes, scores, strict=True) if score is not None}

    async def newest(self) -> int:
        return int(await self._redis.read("HGET", keys.POSITIONS, "newest") or 0)

    async def read(self, after: int, count: int) -> Stretch:
        """The next `count` kept alerts after an id."""
        expired, newest, chunks = await self._redis.run(_READ, [keys.LOG, keys.POSITIONS], [after, count])
        start = max(after, expired)
        lines = [line for _, chunk in chunks for line in chunk.split(b"\n")]
        skipped = start - (chunks[-1][0] - len(lines)) if chunks else 0
        return Stretch(expired, newest, start, lines[skipped : skipped + count])

    async def _relay_lane(self, lane: int, position: bytes) -> bool:
        field, waiting = self._lane_fields[lane], False
        while found := await self._redis.run(_READ_OUTBOX, [self._outboxes[lane]], [position, _RELAY_BYTES]):
            (last, lines, overflowed), waiting = found, True
            if await self._append(("relay", field, position, last), lines.split(b"\n")):
                position = last
                if overflowed:
                    log.error("Alerts were lost: more than %d waited to enter the log.", self._limit)
            else:  # another process came first, and may have read less
                position = await self._redis.read("HGET", keys.POSITIONS, field) or b""
            if len(lines) < _RELAY_BYTES and _entry_order(position) >= _entry_order(last):
                break
        return waiting

    async def _append(self, guard: tuple[Argument, ...], lines: list[bytes]) -> bool:
        arguments = [self._limit, *guard]
        for start in range(0, len(lines), _CHUNK_ALERTS):
            chunk = lines[start : start + _CHUNK_ALERTS]
            arguments += (len(chunk), b"\n".join(chunk))
        return bool(await self._redis.run(_APPEND, [keys.LOG, keys.POSITIONS, keys.NOTES], arguments))


def _entry_order(entry_id: bytes) -> list[int]:
    return [int(part) for part in entry_id.split(b"-") if part]
