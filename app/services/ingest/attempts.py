"""One try at a batch of ticks: from the cached or stored states to a commit, and from its answer to outcomes."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app import metrics
from app.problems import Problem, symbol_limit
from app.services.ingest.batch import Batch
from app.services.ingest.cache import ABSENT, RecordCache
from app.services.ingest.round import Round
from app.services.ingest.sharing import SharedSymbols
from app.services.ingest.ticks import Outcomes
from app.services.symbols.specs import new_record
from app.settings import Settings
from app.store import layout as at
from app.store.commits import COMMITTED, CONFLICT, DAMAGED, HELD, Commit, Committer
from app.store.connection import StoreError
from app.store.record import Record, damaged
from app.store.symbols import SymbolStore
from engine.kernel import Matrix

Observer = Callable[[Round], Awaitable[None]]

THREAD_TICKS = 10_000
"""A larger batch is computed in a thread."""


@dataclass(slots=True)
class Attempt:
    """Ticks that have been applied to the cache, but not yet to the store."""

    round_: Round
    unsure: NDArray[np.bool_]
    """The symbols whose states may not have been the stored ones."""
    outcomes: Outcomes
    commit: Commit | None


class Attempts:
    """Whoever prepares an attempt either finishes it, or drops its symbols from `cache`."""

    def __init__(self, index: int, store: SymbolStore, settings: Settings, observers: Sequence[Observer]) -> None:
        self.cache = RecordCache(settings.max_cached_bytes // store.keys.lanes)
        self._index = index
        self._store = store
        self._settings = settings
        self._observers = observers
        self._committer = Committer(store.database, index, settings.max_history)
        self._shared = SharedSymbols(store.database, self.cache, settings.max_symbols)
        self._stamp = b""

    async def prepare(self, batch: Batch) -> Attempt:
        if shared := self._shared.among(batch.symbols):
            await self._shared.refresh(shared)
        slots, refused, created = self.cache.find(batch.symbols), dict[int, Problem](), list[int]()
        now, unsure = time.time(), slots != ABSENT
        if not unsure.all():
            refused, created = await self._read(batch.symbols, np.flatnonzero(~unsure).tolist())
            slots = self.cache.find(batch.symbols)
        round_ = Round(batch, self.cache, slots, refused, self._stamp)
        repeated = await self._read_repeated(round_)
        if repeated and self._store.database.redis.replicas:  # a failover may have come between the two reads
            seqs = round_.field(at.LATEST + at.SEQ)
            unsure[[owner for owner, kept in repeated.items() if not (kept[:, at.SEQ] >= seqs[owner]).any()]] = True
        return await self._compute(round_, unsure, repeated, created, now)

    async def prepare_from_cache(self, batch: Batch) -> Attempt | None:
        """None if the store would have to be read."""
        slots = self.cache.find(batch.symbols)
        round_, cached = Round(batch, self.cache, slots, {}, self._stamp), slots != ABSENT
        if not cached.all() or self._shared.among(batch.symbols) or round_.repeats():
            return None
        return await self._compute(round_, cached, {}, [], time.time())

    async def send(self, attempt: Attempt) -> bytes:
        return await self._committer.commit(attempt.commit) if attempt.commit else b""

    def finish(self, attempt: Attempt, answer: bytes) -> list[int]:
        """Gives the runs that were worked out on an old state, and so count for nothing."""
        batch, outcomes = attempt.round_.batch, attempt.outcomes
        if answer.count(COMMITTED) == len(batch.symbols):
            metrics.TICKS.inc(int(outcomes.applied.sum()))
            return []
        # No commit has shown that the cached state behind a refusal or a duplicate is still the stored one.
        by_symbol = np.where(attempt.unsure, CONFLICT, COMMITTED)
        by_symbol[attempt.round_.changed] = list(answer)
        outrun = np.flatnonzero((by_symbol == CONFLICT) & attempt.round_.changed).tolist()
        self._shared.note_conflicts(batch.symbols[owner] for owner in outrun)
        verdicts = by_symbol[batch.owners]
        self.cache.drop(batch.symbols[owner] for owner in np.flatnonzero(by_symbol != COMMITTED).tolist())
        for run in np.flatnonzero(verdicts == DAMAGED).tolist():
            outcomes.problems[run] = damaged(batch.symbols[batch.owners[run]])
        metrics.TICKS.inc(int(outcomes.applied[verdicts == COMMITTED].sum()))
        metrics.CONFLICTS.inc(answer.count(CONFLICT))
        return np.flatnonzero((verdicts == CONFLICT) | (verdicts == HELD)).tolist()

    async def _compute(
        self, round_: Round, unsure: NDArray[np.bool_], repeated: dict[int, Matrix], created: list[int], now: float
    ) -> Attempt:
        batch = round_.batch
        round_.effects += [(owner, self._store.listing(batch.symbols[owner])) for owner in created]
        if batch.values.size > THREAD_TICKS:
            await asyncio.to_thread(round_.compute, repeated, self._settings.max_history, now)
        else:
            round_.compute(repeated, self._settings.max_history, now)
        self.cache.drop(batch.symbols[owner] for owner in created if not round_.changed[owner])
        for owner in round_.take_due_refits():
            round_.effects.append((owner, self._store.refit_request(batch.symbols[owner])))
        for observe in self._observers:
            await observe(round_)
        outcomes = round_.outcomes()
        commit = round_.commit(self._committer.number + 1) if round_.changed.any() else None
        if commit:
            commit.notice.received = now
        return Attempt(round_, unsure, outcomes, commit)

    async def _read(self, symbols: list[str], missing: list[int]) -> tuple[dict[int, Problem], list[int]]:
        """Put these symbols into the cache, making new ones as far as there is room. Gives the refused and the new."""
        names = [symbols[owner] for owner in missing]
        self._stamp, found = await self._store.read_lane(self._index, names, whole=True, patient=False)
        absent = [owner for owner in missing if symbols[owner] not in found]
        room, no_room = 0, symbol_limit(self._settings.max_symbols)
        try:
            room = max(self._settings.max_symbols - await self._store.count(), 0) if absent else 0
        except StoreError as error:  # counting needs every node of a cluster, but the stored symbols do not
            no_room = error
        found |= dict.fromkeys((symbols[owner] for owner in absent[:room]), new_record(self._settings)) if room else {}
        refused = {}
        for owner in missing:
            record = found.get(symbols[owner]) or no_room
            if isinstance(record, Record):
                if not record.last_stored:
                    record.header[at.UNSAVED] = at.MOST_UNSAVED  # with no entry to check, the commit checks the record
                self.cache.put(symbols[owner], record)
            else:
                refused[owner] = record
        return refused, absent[:room]

    async def _read_repeated(self, round_: Round) -> dict[int, Matrix]:
        """The stored entries that the batch repeats. A duplicate is acknowledged, so the replicas must have them."""
        repeats = round_.repeats()
        if not repeats:
            return {}
        after = {round_.batch.symbols[owner]: seq - 1 for owner, seq in repeats.items()}
        tails = await self._store.tails(after, replicated=True, patient=False)
        return dict(zip(repeats, tails, strict=True))
