"""Reading, listing, changing and removing symbols."""

import asyncio
import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import orjson
from redis.exceptions import ResponseError

from app.problems import Problem
from app.store import layout as at
from app.store.commits import COMMITTED, DAMAGED, PLAN_ROW, Commit, Committer, Effect
from app.store.connection import Script
from app.store.database import Database
from app.store.notices import Notice
from app.store.record import Record, damaged, decode_entries
from engine.kernel import Matrix

PAGE = 1000
NO_TOKEN = bytes(at.TOKEN_BYTES)

_SNAPSHOT = Script("snapshot")
_TAILS = Script("tails")
_DELETE = Script("delete")
_SYMBOL_KEYS = ("record", "history", "profile", "switches")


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

    async def read_lane(self, lane: int, symbols: list[str]) -> tuple[bytes | None, list[bytes | None]]:
        """The lane's stamp of the alert rules, and the stored records of symbols in that lane."""
        stamp = self.keys.of_partition(lane, "rules-stamp")
        found = await self._redis.read("MGET", stamp, *self.keys.of_symbols(symbols, "record"))
        return found[0], found[1:]

    async def records(self, symbols: Iterable[str]) -> dict[str, Record | Problem]:
        """The records of those symbols that exist, or why one cannot be read."""
        lanes = defaultdict(list)
        for symbol in symbols:
            lanes[self.keys.lane(symbol)].append(symbol)
        replies = await asyncio.gather(*(self.read_lane(lane, names) for lane, names in lanes.items()))
        records: dict[str, Record | Problem] = {}
        for names, (_, blobs) in zip(lanes.values(), replies, strict=True):
            for symbol, blob in zip(names, blobs, strict=True):
                try:
                    if blob is not None:
                        records[symbol] = Record.decode(symbol, blob)
                except Problem as problem:
                    records[symbol] = problem
        return records

    async def snapshot(self, symbol: str, after: int = 0, limit: int | None = None) -> Snapshot | None:
        """The symbol with up to `limit` kept entries after seq `after`; a negative `after` counts from the end."""
        keys = [self.keys.of_symbol(symbol, kind) for kind in ("record", "history", "profile")]
        most = self.history_limit if limit is None else limit
        try:
            blob, profile, kept, blobs = await self._redis.run(_SNAPSHOT, keys, [after, most, self.history_limit])
        except ResponseError as error:
            raise damaged(symbol) from error
        if blob is None and not kept:
            return None
        record = Record.decode(symbol, blob or b"")
        try:
            snapshot = Snapshot(record, orjson.loads(profile or b"{}"), decode_entries(blobs))
        except ValueError as error:
            raise damaged(symbol) from error
        if (np.diff(snapshot.entries[:, at.SEQ]) != 1).any():
            raise damaged(symbol)
        return snapshot

    async def tails(self, after: Mapping[str, int]) -> list[Matrix]:
        """The kept entries of each symbol after a seq. The symbols share a lane."""
        keys = self.keys.of_symbols(list(after), "history")
        return [decode_entries(blobs) for blobs in await self._redis.run(_TAILS, keys, list(after.values()))]

    async def switches(self, symbol: str) -> Matrix:
        """The entries that replaced a tick's own forecast when the settings changed, oldest first."""
        return decode_entries(await self._redis.read("LRANGE", self.keys.of_symbol(symbol, "switches"), 0, -1))

    async def names(self, after: str | None = None, limit: int = PAGE) -> list[str]:
        """Symbols in code point order."""
        start = b"-" if after is None else b"(" + after.encode()
        reads = (self._redis.read("ZRANGEBYLEX", key, start, "+", "LIMIT", 0, limit) for key in self._indexes())
        return [name.decode() for name in islice(heapq.merge(*await asyncio.gather(*reads)), limit)]

    async def all_names(self) -> list[str]:
        pages = await asyncio.gather(*(self._redis.read("ZRANGEBYLEX", key, "-", "+") for key in self._indexes()))
        return [name.decode() for name in heapq.merge(*pages)]

    async def count(self) -> int:
        return sum(await asyncio.gather(*(self._redis.read("ZCARD", key) for key in self._indexes())))

    async def replace(
        self, symbol: str, record: Record, effects: Sequence[Effect] = (), announce: bool = False
    ) -> bool:
        """Store a record, unless the symbol has changed since it was read. `announce` tells its subscribers."""
        record.header[at.REVISION] += 1
        notice = Notice("silent", [symbol])
        if announce:
            notice = Notice("settings", [symbol], np.array([[0, 0, record.created, *record.latest]]))
        effects = [*effects] if record.token else [*effects, self.listing(symbol)]
        blob = record.encode()
        plan = np.array([(record.token or NO_TOKEN, 0, len(blob), 0, 0, record.latest.nbytes)], PLAN_ROW)
        commit = Commit(notice, plan, blob, b"", [(0, effect) for effect in effects])
        (verdict,) = await Committer(self.database, self.keys.lane(symbol), self.history_limit).commit(commit)
        if verdict == DAMAGED:
            raise damaged(symbol)
        return verdict == COMMITTED

    async def delete(self, symbol: str) -> bool:
        lane = self.keys.lane(symbol)
        keys = [self.keys.of_partition(lane, "commits"), self.keys.beside(symbol, "symbols")]
        keys += [self.keys.of_symbol(symbol, kind) for kind in _SYMBOL_KEYS]
        notice = Notice("deleted", [symbol]).encode(lane)
        return bool(await self._redis.run(_DELETE, keys, [symbol, self.keys.channel("commits"), notice]))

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
        return [Effect("RPUSH", key, (record.latest.tobytes(),)), Effect("LTRIM", key, (-self.history_limit, -1))]

    def _indexes(self) -> list[bytes]:
        return [self.keys.of_partition(partition, "symbols") for partition in range(self.keys.partitions)]
