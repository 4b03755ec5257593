"""The ticks of one lane: those that wait at the same moment share a kernel call and a commit."""

import asyncio
import logging
import random
import time
from collections import deque
from collections.abc import Awaitable, Sequence
from contextlib import suppress
from contextvars import Context
from dataclasses import dataclass

import numpy as np

from app import metrics
from app.problems import Problem, overloaded
from app.services.ingest.attempts import THREAD_TICKS, Attempt, Attempts, Observer
from app.services.ingest.batch import Batch
from app.services.ingest.ticks import Outcomes, Ticks
from app.settings import Settings
from app.store.commits import COMMITTED, HELD
from app.store.connection import StoreError
from app.store.errors import SlotMoving
from app.store.symbols import SymbolStore

_AHEAD_TICKS = 200
"""While Redis works on a commit of so many ticks, the next batch is prepared."""
_SENDING_SECONDS = 0.005
"""The longest that replies wait for the next commit to leave."""
_MIGRATION_PAUSE = 0.05

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Turn:
    """Ticks that share a commit, and for each request its future and its runs among them."""

    ticks: Ticks
    waiters: list[tuple[asyncio.Future[Outcomes], int, int]]
    prepared: Attempt | None = None


class Lane:
    def __init__(self, index: int, store: SymbolStore, settings: Settings, observers: Sequence[Observer]) -> None:
        self._store = store
        self._settings = settings
        self._attempts = Attempts(index, store, settings, observers)
        self._waiting: deque[tuple[Ticks, asyncio.Future[Outcomes]]] = deque()
        self._next: _Turn | None = None
        self._settled: tuple[_Turn, Outcomes] | None = None
        self._stirred = asyncio.Event()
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
        self._stirred.set()
        if self.working is None:
            # An empty context keeps this request's id out of the log lines of later batches.
            self.working = asyncio.create_task(self._work(), context=Context())
        return future

    async def _work(self) -> None:
        while self._next or self._waiting:
            turn, self._next = self._next or self._gather(), None
            ticks = turn.ticks
            metrics.COMMITTING.inc(len(ticks.values))
            try:
                outcomes = await self._settle(ticks, turn.prepared)
            except Exception:
                log.exception("A batch of ticks failed")
                self._forget(ticks.symbols)
                outcomes = _failed(ticks, Problem(500, "internal-error", "The ticks failed; the log has the cause."))
            metrics.COMMITTING.dec(len(ticks.values))
            self._reply()
            self._settled = turn, outcomes
            if not (self._next and self._next.prepared):
                self._reply()
        self.working = None

    def _reply(self) -> None:
        if self._settled:
            (turn, outcomes), self._settled = self._settled, None
            for future, start, stop in turn.waiters:
                if not future.done():
                    future.set_result(outcomes.part(start, stop))

    def _gather(self) -> _Turn:
        """Of many waiting ticks only half go now, so that Redis and this process each have a batch to work on."""
        half = sum(len(ticks.values) for ticks, _ in self._waiting) // 2
        enough = min(max(half, 2 * _AHEAD_TICKS), THREAD_TICKS)
        first, future = self._waiting.popleft()
        turn = _Turn(first, [(future, 0, len(first.symbols))])
        while self._waiting and len(turn.ticks.values) < enough:
            if turn.ticks is first:
                turn.ticks = Ticks()
                turn.ticks.extend(first)
            more, future = self._waiting.popleft()
            turn.waiters.append((future, len(turn.ticks.symbols), len(turn.ticks.symbols) + len(more.symbols)))
            turn.ticks.extend(more)
        return turn

    async def _settle(self, ticks: Ticks, prepared: Attempt | None) -> Outcomes:
        """Attempt the ticks, and again those whose symbols another process changed meanwhile."""
        deadline = time.monotonic() + self._settings.store_timeout
        outcomes, again = await self._attempt(ticks, prepared, look_ahead=True)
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

    async def _attempt(
        self, ticks: Ticks, attempt: Attempt | None = None, look_ahead: bool = False
    ) -> tuple[Outcomes, list[int]]:
        """The outcomes, and the runs among them that have to be attempted again."""
        batch = attempt.round_.batch if attempt else Batch(ticks)
        try:
            attempt = attempt or await self._attempts.prepare(batch)
            if look_ahead and len(ticks.values) >= _AHEAD_TICKS and attempt.round_.changed.all():
                answer = await self._send_and_look_ahead(ticks, attempt)
            else:
                self._reply()
                answer = await self._attempts.send(attempt)
        except StoreError as error:
            self._forget(batch.symbols)
            if isinstance(error, SlotMoving) and len(batch.symbols) > 1:
                return await self._attempt_each(ticks, batch)
            self._turn_away(error)
            return _failed(ticks, error), []
        if answer.count(COMMITTED) < len(batch.symbols):
            self._forget([])
        again = self._attempts.finish(attempt, answer)
        if HELD in answer:
            await asyncio.sleep(0.002)
        return attempt.outcomes, again

    async def _send_and_look_ahead(self, ticks: Ticks, attempt: Attempt) -> bytes:
        """While Redis works on this commit: answer the last batch, write this one's reply, and work out the next.

        That is done as if this commit will hold, and neither leaves until it has.
        """
        assert attempt.commit
        sent = asyncio.Event()
        attempt.commit.on_send = sent.set
        sending = asyncio.ensure_future(self._attempts.send(attempt))
        sending.add_done_callback(lambda _: self._stirred.set())
        with suppress(TimeoutError):
            async with asyncio.timeout(_SENDING_SECONDS):
                await sent.wait()
        self._reply()
        await asyncio.sleep(0)
        if ticks.render and not (self._waiting or attempt.outcomes.problems):
            with suppress(Exception):  # the request will meet it again
                attempt.outcomes.rendered = ticks.render(attempt.outcomes)
        while not (sending.done() or self._waiting):
            self._stirred.clear()
            await self._stirred.wait()
        if not sending.done():
            self._next = turn = self._gather()
            try:
                turn.prepared = await self._attempts.prepare_from_cache(Batch(turn.ticks))
            except Exception:  # it will be met again, and reported, in the batch's own turn
                self._attempts.cache.drop(turn.ticks.symbols)
        return await sending

    def _forget(self, symbols: list[str]) -> None:
        """Drop these symbols' states, and whatever has been worked out ahead."""
        self._attempts.cache.drop(symbols)
        if self._next and self._next.prepared:
            self._attempts.cache.drop(self._next.ticks.symbols)
            self._next.prepared = None

    async def _attempt_each(self, ticks: Ticks, batch: Batch) -> tuple[Outcomes, list[int]]:
        """`_attempt`, a symbol at a time: their slot is migrating, so they may be on different nodes."""
        outcomes, again = Outcomes.blank(len(ticks.symbols)), []
        for owner in range(len(batch.symbols)):
            runs = np.flatnonzero(batch.owners == owner).tolist()
            own, conflicts = await self._attempt(ticks.select(runs))
            outcomes.fill(runs, own)
            again += [runs[run] for run in conflicts]
        return outcomes, sorted(again)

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
