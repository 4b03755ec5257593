"""The alert log: bounded, with ids that count from 1, so that an id is also a cursor.

A commit can write only to its own lane, so it leaves alerts in the lane's *outbox*. Any process may *relay* them to
the log, which keeps each lane's position beside the alerts and so takes each one once.

No id is given out twice: where the store may have lost alerts, the ids leap. When the service waits for replicas, an
alert leaves its outbox, and is read from the log, only once a failover could no longer undo it.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable, Sequence

import orjson

from app.store.alerts import keys
from app.store.alerts.repeats import Repeats
from app.store.alerts.stretch import Facts, Stretch
from app.store.commits import Effect
from app.store.connection import Argument, Script
from app.store.database import Database

__all__ = ["AlertLog", "Facts"]

_CHUNK_ALERTS = 64
_RELAY_BYTES = 500_000
_SCAN = 1000

_APPEND = Script("alerts_append")
_READ = Script("alerts_read")
_READ_OUTBOX = Script("outbox_read")

log = logging.getLogger(__name__)


class AlertLog:
    def __init__(self, database: Database, limit: int) -> None:
        self._redis = database.redis
        self._keys = database.keys
        self._limit = limit
        self._outboxes = [database.keys.of_partition(lane, "alert-outbox") for lane in range(database.keys.lanes)]
        self._lane_fields = [f"lane:{lane}" for lane in range(database.keys.lanes)]
        self._relayed: dict[int, bytes] = {}
        self._trimmable: dict[int, bytes] = {}
        self._seen = 0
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
        """Drop what this process had relayed by its last call. Until then, a log that loses it can take it again."""
        due, self._trimmable, self._relayed = self._trimmable, self._relayed, {}
        for lane, relayed in due.items():
            if position := await self._position(lane):
                await self._redis.write("XTRIM", self._outboxes[lane], "MINID", min(relayed, position, key=_order))

    async def check_ids(self) -> None:
        """Make the ids leap now if they must, so that readers of lost alerts are told before the next one comes."""
        await self._append(("never", "", "", ""), [])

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
        """The next `count` kept alerts after an id, or those before the next leap."""
        call = (_READ, [keys.LOG, keys.POSITIONS], [after, count])
        expired, newest, leaps, start, chunks = await self._redis.run(*call)
        if self._redis.replicas and newest > self._seen:
            expired, newest, leaps, start, chunks = await self._redis.run(*call, replicated=True)
        self._seen = max(self._seen, newest)
        lines = [line for _, chunk in chunks for line in chunk.split(b"\n")]
        skipped = start - (chunks[-1][0] - len(lines)) if chunks else 0
        leaps = [(int(before), int(after)) for before, after in leaps]
        return Stretch(expired, newest, leaps, start, lines[skipped : skipped + count])

    async def backwards(self, ends: Stretch, count: int) -> AsyncIterator[Stretch]:
        """The kept alerts up to `ends.newest`, about `count` at a time, from the newest stretch to the oldest."""
        for before, last in reversed(ends.runs(ends.expired)):
            for end in range(last, before, -count):
                start = max(end - count, before)
                stretch = await self.read(start, end - start)
                yield stretch._replace(lines=stretch.lines[: max(end - stretch.start, 0)])

    async def _position(self, lane: int) -> bytes:
        return await self._redis.read("HGET", keys.POSITIONS, self._lane_fields[lane]) or b""

    async def _relay_lane(self, lane: int, position: bytes) -> bool:
        field, outbox, waiting = self._lane_fields[lane], [self._outboxes[lane]], False
        while found := await self._redis.run(_READ_OUTBOX, outbox, [position, _RELAY_BYTES], replicated=True):
            (state, last, lines), waiting = found[:3], True
            if state == b"gone":
                if position == await self._position(lane):
                    await self._start_over(lane, position, *found[1:])
                position = await self._position(lane)
                continue
            fresh = await Repeats(self._redis, lane).without(lines.split(b"\n"))
            if await self._append(("relay", field, position, last), fresh):
                position = self._relayed[lane] = last
            else:  # another process came first, and may have read less
                position = await self._position(lane)
            if len(lines) < _RELAY_BYTES and _order(position) >= _order(last):
                break
        return waiting

    async def _start_over(self, lane: int, position: bytes, first: bytes, first_lines: bytes, entries: int) -> None:
        """The outbox lacks the entry at `position`. Relay it from its `first` entry, less what the log has."""
        overflowed, resume = entries >= self._limit and _order(first) > _order(position), b""
        if not overflowed:
            ends, oldest = await self.read(0, 0), first_lines.partition(b"\n")[0]
            async for stretch in self.backwards(ends, _SCAN):
                reached = oldest in stretch.lines
                await Repeats(self._redis, lane).expect(stretch.lines[stretch.lines.index(oldest) if reached else 0 :])
                if reached:
                    break
            else:
                if ends.expired and _order(first) < _order(position):  # it has been through the log
                    resume = first
        if await self._append(("relay", self._lane_fields[lane], position, resume), []):
            if overflowed:
                log.error("Alerts were lost: more than %d waited to enter the log.", self._limit)
            else:
                log.warning("Redis has lost writes: the alert log and the outbox of lane %d disagreed.", lane)

    async def _append(self, guard: tuple[Argument, ...], lines: list[bytes]) -> bool:
        arguments = [self._limit, self._seen, min(self._redis.replicas, 1), *guard]
        for start in range(0, len(lines), _CHUNK_ALERTS):
            chunk = lines[start : start + _CHUNK_ALERTS]
            arguments += (len(chunk), b"\n".join(chunk))
        names = [keys.LOG, keys.POSITIONS, keys.NOTES]
        appended, newest = await self._redis.run(_APPEND, names, arguments, replicated=guard[0] != "never")
        if appended:
            self._seen = max(self._seen, newest)
        return bool(appended)


def _order(entry_id: bytes) -> list[int]:
    return [int(part) for part in entry_id.split(b"-") if part]
