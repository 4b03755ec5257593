"""The ticks of one lane: those that wait at the same moment share a read, a kernel call and a commit."""

import asyncio
import logging
import random
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextvars import Context

import numpy as np

from app import metrics
from app.problems import Problem, overloaded, symbol_limit
from app.services.ingest.round import Batch, Round
from app.services.ingest.ticks import Outcomes, Ticks
from app.services.symbols.specs import new_record
from app.settings import Settings
from app.store import layout as at
from app.store.commits import COMMITTED, CONFLICT, Committer
from app.store.connection import StoreError
from app.store.record import damaged
from app.store.symbols import SymbolStore
from engine.kernel import Matrix

Observer = Callable[[Round], Awaitable[None]]

_BATCH_TICKS = 10_000
"""A batch stops growing at this size. A larger one is computed in a thread."""

log = logging.getLogger(__name__)


class Lane:
    def __init__(self, index: int, store: SymbolStore, settings: Settings, observers: Sequence[Observer]) -> None:
        self._index = index
        self._store = store
        self._settings = settings
        self._observers = observers
        self._committer = Committer(store.database, index, settings.max_history)
        self._waiting: deque[tuple[Ticks, asyncio.Future[Outcomes]]] = deque()
        self.working: asyncio.Task[None] | None = None

    def submit(self, ticks: Ticks) -> asyncio.Future[Outcomes]:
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
                ticks.extend(more)
            metrics.COMMITTING.inc(len(ticks.values))
            try:
                outcomes = await self._settle(ticks)
            except Exception:
                log.exception("A batch of ticks failed")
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
        """The outcomes, and the runs among them that met a conflict and so count for nothing."""
        try:
            round_ = await self._compute(Batch(ticks))
            outcomes = round_.outcomes()
            if not round_.changed.any():
                return outcomes, []
            answer = await self._committer.commit(round_.commit())
        except StoreError as error:
            self._turn_away(error)
            return _failed(ticks, error), []
        if answer.count(COMMITTED) == len(answer):
            metrics.TICKS.inc(int(outcomes.applied.sum()))
            return outcomes, []
        by_symbol = np.full(len(round_.changed), COMMITTED)
        by_symbol[round_.changed] = list(answer)
        verdicts = by_symbol[round_.batch.owners]
        for run in np.flatnonzero((verdicts != COMMITTED) & (verdicts != CONFLICT)).tolist():
            outcomes.problems[run] = damaged(ticks.symbols[run])
        metrics.TICKS.inc(int(outcomes.applied[verdicts == COMMITTED].sum()))
        metrics.CONFLICTS.inc(answer.count(CONFLICT))
        return outcomes, np.flatnonzero(verdicts == CONFLICT).tolist()

    async def _compute(self, batch: Batch) -> Round:
        round_ = await self._read(batch)
        repeated = await self._read_repeated(round_)
        if batch.values.size > _BATCH_TICKS:
            await asyncio.to_thread(round_.compute, repeated, self._settings.max_history, time.time())
        else:
            round_.compute(repeated, self._settings.max_history, time.time())
        for owner in round_.take_due_refits():
            round_.effects.append((owner, self._store.refit_request(batch.symbols[owner])))
        for observe in self._observers:
            await observe(round_)
        return round_

    async def _read(self, batch: Batch) -> Round:
        """Read the batch's records, and make those of new symbols as far as there is room."""
        stamp, found = await self._store.read_lane(self._index, batch.symbols)
        absent = [owner for owner, blob in enumerate(found) if blob is None] if None in found else []
        room = max(self._settings.max_symbols - await self._store.count(), 0) if absent else 0
        blobs = [blob or b"" for blob in found]
        created = absent[:room]
        blank = new_record().encode() if created else b""
        for owner in created:
            blobs[owner] = blank
        refused = {owner: symbol_limit(self._settings.max_symbols) for owner in absent[room:]}
        round_ = Round(batch, blobs, refused, stamp)
        round_.expect_absent(created)
        round_.effects += [(owner, self._store.listing(batch.symbols[owner])) for owner in created]
        return round_

    async def _read_repeated(self, round_: Round) -> dict[int, Matrix]:
        """The stored entries that the batch repeats, each symbol's up to the seq of the record that was read."""
        repeats = round_.repeats()
        if not repeats:
            return {}
        names, last_seqs = round_.batch.symbols, round_.field(at.LATEST + at.SEQ)
        tails = await self._store.tails({names[owner]: seq - 1 for owner, seq in repeats.items()})
        repeated = {}
        for owner, entries in zip(repeats, tails, strict=True):
            entries = entries[entries[:, at.SEQ] <= last_seqs[owner]]
            if len(entries) and entries[-1, at.SEQ] == last_seqs[owner]:
                repeated[owner] = entries
        return repeated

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
