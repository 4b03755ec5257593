"""Reading, listing, changing and removing symbols."""

import asyncio
import functools
import heapq
import random
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import orjson
from redis.exceptions import ResponseError

from app.problems import Problem
from app.store import format1
from app.store import layout as at
from app.store.commits import (
    COMMITTED,
    DAMAGED,
    Checkpoint,
    Commit,
    Committer,
    Effect,
)
from app.store.connection import Script
from app.store.database import Database
from app.store.entries import decode_entries, encode_entry, follow_on
from app.store.errors import SlotMoving
from app.store.loading import load_record
from app.store.notices import CHANNEL, Notice
from app.store.plan import NAMES_RECORD, REPLACES, plan_row
from app.store.record import Record, damaged
from engine.kernel import Matrix, Vector

PAGE = 1000
KEPT_CORRECTIONS = 1000
HOLD_MILLISECONDS = 250

_READ = Script("read")
_DELETE = Script("delete")
_SYMBOL_KEYS = ("record", "history", "profile", "switches", "corrections")
_READ_AT_ONCE, _MIGRATE_AT_ONCE = 250, 10  # symbols, so that no script holds Redis up for long

Records = dict[str, Record | Problem]


@dataclass
class Snapshot:
    """A symbol at one moment. `profile` holds the settings that ticks do not need."""

    record: Record
    profile: dict[str, Any]
    entries: Matrix


class SymbolStore:
    def __init__(self, database: Database, history_limit: int) -> None:
        self.database = database
        self.keys = database.keys
        self.history_limit = history_limit
        self._redis = database.redis

    async def read_lane(
        self, lane: int, symbols: list[str], whole: bool, patient: bool = True
    ) -> tuple[bytes, Records]:
        """The lane's stamp of the alert rules, and the `records` of symbols of that lane. See `Connection.run`."""
        stamp, records = await self._load(lane, symbols, _READ_AT_ONCE, 1, patient)
        partial = [symbol for symbol, record in records.items() if isinstance(record, Record) and record.partial]
        if whole and partial:
            for symbol in partial:
                del records[symbol]
            records |= (await self._load(lane, partial, _MIGRATE_AT_ONCE, format1.TAIL_ENTRIES, patient))[1]
        return stamp, records

    async def records(self, symbols: Iterable[str], whole: bool = False) -> Records:
        """The records of those symbols that exist, or why one cannot be read. Unless `whole`, some may be `partial`."""
        lanes = defaultdict(list)
        for symbol in symbols:
            lanes[self.keys.lane(symbol)].append(symbol)
        replies = await asyncio.gather(*(self.read_lane(lane, names, whole) for lane, names in lanes.items()))
        return {symbol: record for _, records in replies for symbol, record in records.items()}

    async def snapshot(
        self, symbol: str, after: int = 0, limit: int | None = None, replicated: bool = False
    ) -> Snapshot | None:
        """The symbol with up to `limit` kept entries after seq `after`; a negative `after` counts from the end."""
        pages = [after, self.history_limit if limit is None else limit]
        others = [self.keys.of_symbol(symbol, "profile")]
        try:
            blob, tail, blobs, profile = await self._read([symbol], others, pages, replicated=replicated)
            record = load_record(symbol, blob, tail)
            snapshot = Snapshot(record, orjson.loads(profile or b"{}"), decode_entries(blobs)) if record else None
        except (ResponseError, ValueError) as error:
            raise damaged(symbol) from error
        if snapshot and not follow_on(snapshot.entries):
            raise damaged(symbol)
        return snapshot

    async def tails(self, after: Mapping[str, int], replicated: bool = False, patient: bool = True) -> list[Matrix]:
        """The kept entries of each symbol after a seq; none if they are damaged. The symbols share a lane."""
        pages = [word for seq in after.values() for word in (seq, self.history_limit)]
        found = await self._read(list(after), [], pages, old_entries=1, replicated=replicated, patient=patient)
        tails = []
        for blobs in found[2::3]:
            try:
                tails.append(decode_entries(blobs))
            except ValueError:
                tails.append(decode_entries([]))
        return tails

    async def switches(self, symbol: str) -> Matrix:
        """The entries that replaced a tick's own forecast when the settings changed, oldest first."""
        try:
            return decode_entries(await self._redis.read("LRANGE", self.keys.of_symbol(symbol, "switches"), 0, -1))
        except (ResponseError, ValueError) as error:
            raise damaged(symbol) from error

    async def corrections(self, symbol: str) -> list[dict[str, Any]]:
        """The last corrections that were made, oldest first."""
        notes = await self._redis.read("LRANGE", self.keys.of_symbol(symbol, "corrections"), 0, -1)
        return [orjson.loads(note) for note in notes]

    async def names(self, after: str | None = None, limit: int = PAGE) -> list[str]:
        """Symbols in code point order."""
        start = b"-" if after is None else b"(" + after.encode()
        reads = (self._redis.read("ZRANGEBYLEX", key, start, "+", "LIMIT", 0, limit) for key in self._indexes())
        return [name.decode() for name in islice(heapq.merge(*await asyncio.gather(*reads)), limit)]

    async def all_names(self, index: str = "symbols") -> list[str]:
        pages = await asyncio.gather(*(self._redis.read("ZRANGEBYLEX", key, "-", "+") for key in self._indexes(index)))
        return [name.decode() for name in heapq.merge(*pages)]

    async def count(self, index: str = "symbols") -> int:
        return sum(await asyncio.gather(*(self._redis.read("ZCARD", key) for key in self._indexes(index))))

    async def replace(
        self, symbol: str, record: Record, effects: Sequence[Effect] = (), announce: bool = False
    ) -> bool:
        """Store a record, unless the symbol has changed since it was read. `announce` tells its subscribers.

        The history's last entry is written anew, with another checksum, so that other processes drop their copies.
        """
        notice = Notice("silent", [symbol])
        if announce:
            row = [0, 0, record.created, *record.latest[: at.FORECAST_WORDS]]
            notice = Notice("settings", [symbol], np.array([row]))
        effects = [*effects] if record.digest else [*effects, self.listing(symbol)]
        touched = []
        if record.last_stored:
            last = decode_entries([record.last_stored])[0] if record.last_amended is None else record.last_amended
            last[[at.REVISION, at.TOUCHED]] = record.revision, random.random()
            touched = [encode_entry(last)]
        plan = plan_row(record.token, NAMES_RECORD + REPLACES * len(touched), touched)
        checkpoint = Checkpoint(symbol, record.digest, record.encode())
        commit = Commit(notice, plan, [checkpoint], [(0, effect) for effect in effects])
        (verdict,) = await Committer(self.database, self.keys.lane(symbol), self.history_limit).commit(commit)
        if verdict == DAMAGED:
            raise damaged(symbol)
        return verdict == COMMITTED

    async def hold(self, symbol: str) -> None:
        """Make the ticks of the symbol's lane wait for the next `replace`, which they would otherwise always outrun."""
        await self._redis.read(
            "SET", self.keys.of_partition(self.keys.lane(symbol), "hold"), 1, "PX", HOLD_MILLISECONDS
        )

    async def delete(self, symbol: str, index: str = "symbols") -> bool:
        lane = self.keys.lane(symbol)
        keys = [self.keys.of_partition(lane, name) for name in ("commits", "writer")] + [
            self.keys.beside(symbol, index)
        ]
        keys += [self.keys.of_symbol(symbol, kind) for kind in _SYMBOL_KEYS]
        notice = Notice("deleted", [symbol]).encode(lane)
        return bool(await self._redis.run(_DELETE, keys, [symbol, self.keys.channel(CHANNEL), notice], replicated=True))

    def listing(self, symbol: str) -> Effect:
        """Adds a new symbol to its partition's index."""
        return Effect("ZADD", self.keys.beside(symbol, "symbols"), (0, symbol))

    def refit_request(self, symbol: str) -> Effect:
        """Adds a symbol to its partition's set of those whose scheduled refit is due."""
        return Effect("SADD", self.keys.beside(symbol, "refits-due"), (symbol,))

    def profile_update(self, symbol: str, profile: dict[str, Any]) -> Effect:
        return Effect("SET", self.keys.of_symbol(symbol, "profile"), (orjson.dumps(profile),))

    def switch_note(self, symbol: str, record: Record) -> list[Effect]:
        """Keeps the record's latest forecast, which is in force in place of the one in the history."""
        key = self.keys.of_symbol(symbol, "switches")
        return [Effect("RPUSH", key, (encode_entry(record.latest),)), Effect("LTRIM", key, (-self.history_limit, -1))]

    def entry_update(self, symbol: str, from_end: int, entry: Vector) -> Effect:
        """Writes a kept entry anew. The last, which is 1 from the end, is written from `Record.last_amended`."""
        return Effect("LSET", self.keys.of_symbol(symbol, "history"), (-from_end, encode_entry(entry)))

    def correction_notes(self, symbol: str, notes: Sequence[dict[str, Any]]) -> list[Effect]:
        key, kept = self.keys.of_symbol(symbol, "corrections"), notes[-KEPT_CORRECTIONS:]
        return [Effect("RPUSH", key, tuple(map(orjson.dumps, kept))), Effect("LTRIM", key, (-KEPT_CORRECTIONS, -1))]

    async def _load(
        self, lane: int, symbols: list[str], at_once: int, old_entries: int, patient: bool
    ) -> tuple[bytes, Records]:
        records: Records = {}
        stamp = None
        for start in range(0, len(symbols), at_once):
            names = symbols[start : start + at_once]
            others = [self.keys.of_partition(lane, "rules-stamp")]
            *found, stamp = await self._read(names, others, (), old_entries, patient=patient)
            for symbol, blob, tail in zip(names, found[::3], found[1::3], strict=True):
                try:
                    if record := load_record(symbol, blob, tail):
                        records[symbol] = record
                except Problem as problem:
                    records[symbol] = problem
        return stamp or b"", records

    async def _read(
        self,
        symbols: list[str],
        others: list[bytes],
        pages: Sequence[int] = (),
        old_entries: int = format1.TAIL_ENTRIES,
        replicated: bool = False,
        patient: bool = True,
    ) -> list[Any]:
        keys = self.keys.of_symbols(symbols, "record") + self.keys.of_symbols(symbols, "history")
        sizes = at.WORD * (at.LATEST + at.SEQ), at.MOST_UNSAVED + 1, old_entries, self.history_limit
        run = functools.partial(self._redis.run, _READ, replicated=replicated)
        with suppress(SlotMoving):
            return await run(keys + others, [len(symbols), *sizes, *pages], patient=False)
        # While their slot migrates, each symbol's keys are read from whichever node has them.
        found = []
        for index in range(len(symbols)):
            found += await run(keys[index :: len(symbols)], [1, *sizes, *pages[2 * index :][:2]], patient=patient)
        return found + [await self._redis.read("GET", key) for key in others]

    def _indexes(self, index: str = "symbols") -> list[bytes]:
        return [self.keys.of_partition(partition, index) for partition in range(self.keys.partitions)]
