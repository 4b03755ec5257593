"""The ticks of one lane: those that wait at the same moment share a kernel call and a commit."""

import asyncio
import logging
import random
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextvars import Context

import numpy as np
from numpy.typing import NDArray

from app import metrics
from app.problems import Problem, overloaded, symbol_limit
from app.services.ingest.batch import Batch
from app.services.ingest.cache import ABSENT, RecordCache
from app.services.ingest.round import Round
from app.services.ingest.ticks import Outcomes, Ticks
from app.services.symbols.specs import new_record
from app.settings import Settings
from app.store import layout as at
from app.store.commits import COMMITTED, CONFLICT, DAMAGED, HELD, Committer
from app.store.connection import StoreError
from app.store.errors import SlotMoving
from app.store.record import Record, damaged
from app.store.symbols import SymbolStore
from engine.kernel import Matrix

Observer = Callable[[Round], Awaitable[None]]

_BATCH_TICKS = 10_000
"""A batch stops growing at this size. A larger one is computed in a thread."""
_MIGRATION_PAUSE = 0.05

log = logging.getLogger(__name__)


class Lane:
    def __init__(self, index: int, store: SymbolStore, settings: Settings, observers: Sequence[Observer]) -> None:
        self._index = index
        self._store = store
        self._settings = settings
        self._observers = observers
        self._committer = Committer(store.database, index, settings.max_history)
        self._cache = RecordCache(settings.max_cached_bytes // store.keys.lanes)
        self._stamp = b""
        self._waiting: deque[tuple[Ticks, asyncio.Future[Outcomes]]] = deque()
        self.working: asyncio.Task[None] | None = None

    def submit(self, ticks: Ticks) -> Awaitable[Outcomes]:
        future = self._enqueue(ticks)
        return self._outlast_migration(ticks, future) if self._store.database.redis.clustered else future

    async def _outlast_migration(self, ticks: Ticks, first: asyncio.Future[Outcomes]) -> Outcomes:
        """The ticks of a symbol whose keys are split queue again, so that they hold up no others."""
        deadline, outcomes = time.monotonic() + self._settings.store_timeout, await first
        while time.monotonic() < deadline and (
            split := sorted(run for run, problem in outcomes.problems.items() if isinstance(problem, SlotMoving))
        ):
            await asyncio.sleep(_MIGRATION_PAUSE)
            outcomes.fill(split, await self._enqueue(ticks.select(split)))
        return outcomes

    def _enqueue(self, ticks: Ticks) -> asyncio.Future[Outcomes]:
        future: asyncio.Future[Outcomes] = asyncio.get_running_loop().create_future()
        self._waiting.append((ticks, future))
        if self.working is None:
            # An empty context keeps this request's id out of the log lines of later batches.
            self.working = asyncio.create_task(self._work(), context=Context())
        return future

    async def _work(self) -> None:
        while self._waiting:
            ticks, waiters = Ticks(), []
            while self._waiting and len(ticks.values) < _BATCH_TICKS:
                more, future = self._waiting.popleft()
                waiters.append((future, len(ticks.symbols), len(ticks.symbols) + len(more.symbols)))
                if len(waiters) == 1 and (not self._waiting or len(more.values) >= _BATCH_TICKS):
                    ticks = more
                else:
                    ticks.extend(more)
            metrics.COMMITTING.inc(len(ticks.values))
            try:
                outcomes = await self._settle(ticks)
            except Exception:
                log.exception("A batch of ticks failed")
                self._cache.drop(ticks.symbols)
                outcomes = _failed(ticks, Problem(500, "internal-error", "The ticks failed; the log has the cause."))
            metrics.COMMITTING.dec(len(ticks.values))
            for future, start, stop in waiters:
                if not future.done():
                    future.set_result(outcomes.part(start, stop))
        self.working = None

    async def _settle(self, ticks: Ticks) -> Outcomes:
        """Attempt the ticks, and again those whose symbols another process changed meanwhile."""
        deadline = time.monotonic() + self._settings.store_timeout
        outcomes, again = await self._attempt(ticks)
        attempts = 1
        while again:
            if attempts > 10 and time.monotonic() > deadline:
                busy = overloaded("Other writers kept changing the symbol. The ticks were not applied.")
                outcomes.problems.update(dict.fromkeys(again, busy))
                break
            if attempts > 2:
                await asyncio.sleep(random.uniform(0, 0.002))
            retried, conflicts = await self._attempt(ticks.select(again))
            outcomes.fill(again, retried)
            again = [again[run] for run in conflicts]
            attempts += 1
        return outcomes

    async def _attempt(self, ticks: Ticks) -> tuple[Outcomes, list[int]]:
        """The outcomes, and the runs among them that were worked out on an old state and so count for nothing."""
        batch, now, answer = Batch(ticks), time.time(), b""
        try:
            round_, cached = await self._compute(batch, now)
            outcomes = round_.outcomes()
            if round_.changed.any():
                commit = round_.commit()
                commit.notice.received = now
                answer = await self._committer.commit(commit)
        except StoreError as error:
            self._cache.drop(batch.symbols)
            if isinstance(error, SlotMoving) and len(batch.symbols) > 1:
                return await self._attempt_each(ticks, batch)
            self._turn_away(error)
            return _failed(ticks, error), []
        if answer.count(COMMITTED) == len(batch.symbols):
            metrics.TICKS.inc(int(outcomes.applied.sum()))
            return outcomes, []
        # No commit has shown that the cached state behind a refusal or a duplicate is still the stored one.
        by_symbol = np.where(cached, CONFLICT, COMMITTED)
        by_symbol[round_.changed] = list(answer)
        verdicts = by_symbol[batch.owners]
        self._cache.drop(batch.symbols[owner] for owner in np.flatnonzero(by_symbol != COMMITTED).tolist())
        for run in np.flatnonzero(verdicts == DAMAGED).tolist():
            outcomes.problems[run] = damaged(ticks.symbols[run])
        metrics.TICKS.inc(int(outcomes.applied[verdicts == COMMITTED].sum()))
        metrics.CONFLICTS.inc(answer.count(CONFLICT))
        if HELD in answer:
            await asyncio.sleep(0.002)
        return outcomes, np.flatnonzero((verdicts == CONFLICT) | (verdicts == HELD)).tolist()

    async def _attempt_each(self, ticks: Ticks, batch: Batch) -> tuple[Outcomes, list[int]]:
        """`_attempt`, a symbol at a time: their slot is migrating, so they may be on different nodes."""
        outcomes, again = Outcomes.blank(len(ticks.symbols)), []
        for owner in range(len(batch.symbols)):
            runs = np.flatnonzero(batch.owners == owner).tolist()
            own, conflicts = await self._attempt(ticks.select(runs))
            outcomes.fill(runs, own)
            again += [runs[run] for run in conflicts]
        return outcomes, sorted(again)

    async def _compute(self, batch: Batch, now: float) -> tuple[Round, NDArray[np.bool_]]:
        """The round, and which symbols' states may no longer be the stored ones."""
        slots, refused, created = self._cache.find(batch.symbols), dict[int, Problem](), list[int]()
        cached = slots != ABSENT
        if not cached.all():
            refused, created = await self._read(batch.symbols, np.flatnonzero(~cached).tolist())
            slots = self._cache.find(batch.symbols)
        round_ = Round(batch, self._cache, slots, refused, self._stamp)
        round_.effects += [(owner, self._store.listing(batch.symbols[owner])) for owner in created]
        repeated = await self._read_repeated(round_)
        if repeated and self._store.database.redis.replicas:  # a failover may have come between the two reads
            seqs = round_.field(at.LATEST + at.SEQ)
            cached[[owner for owner, kept in repeated.items() if not (kept[:, at.SEQ] >= seqs[owner]).any()]] = True
        if batch.values.size > _BATCH_TICKS:
            await asyncio.to_thread(round_.compute, repeated, self._settings.max_history, now)
        else:
            round_.compute(repeated, self._settings.max_history, now)
        self._cache.drop(batch.symbols[owner] for owner in created if not round_.changed[owner])
        for owner in round_.take_due_refits():
            round_.effects.append((owner, self._store.refit_request(batch.symbols[owner])))
        for observe in self._observers:
            await observe(round_)
        return round_, cached

    async def _read(self, symbols: list[str], missing: list[int]) -> tuple[dict[int, Problem], list[int]]:
        """Put these symbols into the cache, making new ones as far as there is room. Gives the refused and the new."""
        names = [symbols[owner] for owner in missing]
        self._stamp, found = await self._store.read_lane(self._index, names, whole=True, patient=False)
        absent = [owner for owner in missing if symbols[owner] not in found]
        room = max(self._settings.max_symbols - await self._store.count(), 0) if absent else 0
        found |= dict.fromkeys((symbols[owner] for owner in absent[:room]), new_record(self._settings)) if room else {}
        refused = {}
        for owner in missing:
            record = found.get(symbols[owner]) or symbol_limit(self._settings.max_symbols)
            if isinstance(record, Record):
                if not record.last_stored:
                    record.header[at.UNSAVED] = at.MOST_UNSAVED  # with no entry to check, the commit checks the record
                self._cache.put(symbols[owner], record)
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

    def _turn_away(self, error: StoreError) -> None:
        """Fail the waiting ticks at once, in place of letting each batch find out that Redis is down."""
        if error.unanswered or error.kind == "outcome-unknown":
            unavailable = StoreError("store-unavailable", "Redis does not answer. The ticks were not applied.")
            while self._waiting:
                ticks, future = self._waiting.popleft()
                if not future.done():
                    future.set_result(_failed(ticks, unavailable))


def _failed(ticks: Ticks, problem: Problem) -> Outcomes:
    outcomes = Outcomes.blank(len(ticks.symbols))
    outcomes.problems = dict.fromkeys(range(len(ticks.symbols)), problem)
    return outcomes
