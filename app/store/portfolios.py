"""Reading, committing and removing portfolios, and reading what is new of their members."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray
from redis.exceptions import ResponseError

from app.problems import Problem
from app.store import layout as at
from app.store.commits import (
    COMMITTED,
    DAMAGED,
    HELD,
    Checkpoint,
    Commit,
    Committer,
    Effect,
)
from app.store.connection import Script
from app.store.entries import decode_entries, encode_entry
from app.store.notices import Notice
from app.store.plan import NAMES_RECORD, REPLACES, plan_row
from app.store.portfolio_record import PortfolioRecord, damaged
from app.store.record import NO_TOKEN, digest_of
from app.store.symbols import SymbolStore
from engine.kernel import Indices, Matrix

CURSOR = np.dtype([("token", "V8"), ("seq", "<f8")])
"""How far a symbol's history is known: its last word, and its last seq."""

INDEX = "portfolios"

_READ = Script("portfolio_read")
_ENDS = Script("history_ends")
_READ_AT_ONCE = 100


class Ends(NamedTuple):
    """Row r of `entries` is of the symbol at index `owners[r]`. A symbol's rows are together, and oldest first."""

    entries: Matrix
    owners: Indices
    blobs: list[bytes]


def stored_name(name: str) -> str:
    return at.PORTFOLIO_PREFIX + name


class PortfolioStore:
    def __init__(self, symbols: SymbolStore) -> None:
        self.symbols = symbols
        self._keys = symbols.keys
        self._redis = symbols.database.redis
        self._idle: defaultdict[int, list[Committer]] = defaultdict(list)

    async def record(self, name: str) -> PortfolioRecord | None:
        return (await self.page(name, 0, 0))[0]

    async def records(self, names: Sequence[str]) -> dict[str, PortfolioRecord | Problem]:
        """The records of those portfolios that exist, or why one cannot be read."""
        records: dict[str, PortfolioRecord | Problem] = {}
        for start in range(0, len(names), _READ_AT_ONCE):
            some = names[start : start + _READ_AT_ONCE]
            for name, found in zip(
                some, await asyncio.gather(*map(self.record, some), return_exceptions=True), strict=True
            ):
                if isinstance(found, PortfolioRecord) or (isinstance(found, Problem) and found.status == 409):
                    records[name] = found
                elif found is not None:
                    raise found
        return records

    async def page(self, name: str, after: int, limit: int) -> tuple[PortfolioRecord | None, Matrix]:
        """The record, and up to `limit` kept entries after seq `after`; a negative `after` counts from the end."""
        keys = [self._keys.of_symbol(stored_name(name), kind) for kind in ("record", "history")]
        try:
            blob, last, blobs = await self._redis.run(_READ, keys, [after, limit])
            entries = decode_entries(blobs)
        except (ResponseError, ValueError) as error:
            raise damaged(name) from error
        if blob is None and last is None:
            return None, entries
        record = PortfolioRecord.decode(name, blob or b"")
        if record.token != (last or NO_TOKEN)[-at.WORD :] or (np.diff(entries[:, at.SEQ]) != 1.0).any():
            raise damaged(name)
        return record, entries

    async def names(self) -> list[str]:
        """In code point order."""
        return [name.removeprefix(at.PORTFOLIO_PREFIX) for name in await self.symbols.all_names(INDEX)]

    async def count(self) -> int:
        return await self.symbols.count(INDEX)

    def lane(self, name: str) -> int:
        return self._keys.lane(stored_name(name))

    async def rules_stamp(self, lane: int) -> bytes:
        return await self._redis.read("GET", self._keys.of_partition(lane, "rules-stamp")) or b""

    async def switches(self, name: str) -> Matrix:
        return await self.symbols.switches(stored_name(name))

    async def commit(
        self,
        old: PortfolioRecord,
        new: PortfolioRecord,
        entries: Matrix,
        announced: int,
        effects: Iterable[Effect],
        rules_stamp: bytes,
    ) -> bool:
        """Store `new` and its entries, unless the portfolio has changed since `old` was read.

        An entry with the seq of `old` takes the place of that one. `announced` is the count of periods that the notice
        stands for: subscribers are sent those before them from the history.
        """
        name, blobs = stored_name(new.name), [encode_entry(entry) for entry in entries]
        replaces = bool(blobs) and entries[0, at.SEQ] == old.seq
        new.version, new.token = old.version + 1, blobs[-1][-at.WORD :] if blobs else old.token
        new.updated = time.time()
        new.switched = not blobs and new.seq > 0
        effects, switches = [*effects], self._keys.of_symbol(name, "switches")
        if not old.digest:
            effects.append(Effect("ZADD", self._keys.beside(name, INDEX), (0, name)))
        if old.switched and new.seq == old.seq:
            effects.append(Effect("RPOP", switches))
        if new.switched:
            effects.append(Effect("RPUSH", switches, (encode_entry(new.latest),)))
            effects.append(Effect("LTRIM", switches, (-self.symbols.history_limit, -1)))
        row = np.array([[0, announced, new.created, new.seq, new.version]], np.float64)
        notice = Notice("portfolio", [name], row, float(new.latest[at.RECEIVED]), orjson.dumps(new.document).decode())
        blob = new.encode()
        plan = plan_row(old.token, NAMES_RECORD + REPLACES * replaces, blobs)
        commit = Commit(
            notice, plan, [Checkpoint(name, old.digest, blob)], [(0, effect) for effect in effects], rules_stamp
        )
        lane = self._keys.lane(name)
        idle = self._idle[lane]
        committer = idle.pop() if idle else Committer(self.symbols.database, lane, self.symbols.history_limit)
        (verdict,) = await committer.commit(commit)
        idle.append(committer)
        if verdict == DAMAGED:
            raise damaged(new.name)
        if verdict == HELD:
            await asyncio.sleep(0.01)
        new.digest = digest_of(blob)
        return verdict == COMMITTED

    async def delete(self, name: str) -> bool:
        return await self.symbols.delete(stored_name(name), INDEX)

    async def ends(self, symbols: Sequence[str], chosen: Iterable[int], cursors: NDArray[np.void]) -> Ends | None:
        """The entries of the chosen symbols from their cursors on. None if one is gone, or cannot be read."""
        lanes = defaultdict(list)
        for index in chosen:
            lanes[self._keys.lane(symbols[index]) if self._keys.lanes > 1 else 0].append(index)

        async def read(indices: list[int]) -> list[bytes]:
            names = [symbols[index] for index in indices]
            keys = self._keys.of_symbols(names, "history") + self._keys.of_symbols(names, "record")
            return await self._redis.run(_ENDS, keys, [cursors[indices].tobytes(), self.symbols.history_limit])

        groups = list(lanes.values())
        replies = [await read(groups[0])] if len(groups) == 1 else await asyncio.gather(*map(read, groups))
        counts = np.frombuffer(b"".join(reply[0] for reply in replies)).astype(np.int64)
        blobs = [blob for reply in replies for blob in reply[1:]]
        try:
            owners = np.repeat(np.array([index for group in groups for index in group], np.int64), counts)
            return Ends(decode_entries(blobs), owners, blobs)
        except ValueError:  # from a count of -1 too
            return None
