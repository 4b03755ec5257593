"""Keeps a `Lineup` level with the store: all of the members' histories at first, and then what is new."""

import asyncio
import time
import weakref
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager
from typing import TypeVar

from app.problems import Problem
from app.services.portfolios.compiling import compile_kernels
from app.services.portfolios.lineup import Lineup
from app.services.portfolios.members import Members, Stale, existing
from app.services.portfolios.periods import refusal
from app.store.connection import StoreError
from app.store.portfolios import PortfolioStore
from app.store.symbols import Snapshot

Result = TypeVar("Result")

_CELLS, _LEAST_DEPTH = 2_000_000, 2000
_READ_AT_ONCE = 8
_ATTEMPTS = 5
_READ_SECONDS, _ENTRY_SECONDS = 5e-4, 3e-6  # about what a read takes from ticks, here and in Redis
_LOADS_AT_ONCE = 2
_BORROWED = 8  # the panels that are kept for books that are not stored


def is_refusal(problem: Problem) -> bool:
    """Whether a problem lies with some members, which it names."""
    return "symbols" in problem.extra


class Panels:
    """A process's panels. Past `memory` bytes, those least lately used forget their past, and then all else."""

    def __init__(self, store: PortfolioStore, memory: int) -> None:
        self.store = store
        self._memory = memory
        self._all: weakref.WeakSet[Panel] = weakref.WeakSet()
        self._borrowed: dict[frozenset[str], Panel] = {}
        self._loads = asyncio.Semaphore(_LOADS_AT_ONCE)
        self._compiled = False

    def new(self, symbols: Collection[str], lock: asyncio.Lock) -> "Panel":
        self._all.add(panel := Panel(self, symbols, lock))
        return panel

    @asynccontextmanager
    async def borrowed(self, symbols: Collection[str]) -> AsyncIterator["Panel"]:
        """A panel that belongs to no portfolio."""
        key = frozenset(symbols)
        self._borrowed[key] = panel = self._borrowed.pop(key, None) or self.new(key, asyncio.Lock())
        if len(self._borrowed) > _BORROWED:
            del self._borrowed[next(iter(self._borrowed))]
        async with panel.lock:
            yield panel

    @asynccontextmanager
    async def loading(self) -> AsyncIterator[None]:
        async with self._loads:
            if not self._compiled:
                await asyncio.to_thread(compile_kernels)
                self._compiled = True
            self._make_room()
            yield

    def _make_room(self) -> None:
        excess = sum(panel.size for panel in self._all) - self._memory
        if excess <= 0:
            return
        idle = sorted((panel for panel in self._all if not panel.lock.locked()), key=lambda panel: panel.used)
        for wholly in (False, True):
            for panel in idle:
                if excess > 0 and panel.lineup and (wholly or not panel.needs_past):
                    excess -= panel.shrink(wholly)


class Panel:
    """For whoever holds `lock`."""

    def __init__(self, panels: Panels, symbols: Collection[str], lock: asyncio.Lock) -> None:
        self.symbols = sorted(symbols)
        self.places = {symbol: index for index, symbol in enumerate(self.symbols)}
        self.lineup: Lineup | None = None
        self.lock = lock
        self.used = time.monotonic()
        self._size, self._measured = 0, 0.0
        self.needs_past = False
        """Whether its exposures change in every period."""
        self._depth = min(max(_CELLS // len(self.symbols), _LEAST_DEPTH), panels.store.symbols.history_limit)
        self._panels, self._store, self._spent = panels, panels.store, 0.0

    @property
    def size(self) -> int:
        """In bytes."""
        if self._measured <= self.used and not self.lock.locked():
            self._size, self._measured = self.lineup.nbytes if self.lineup else 0, time.monotonic()
        return self._size

    def spend(self, seconds: float) -> None:
        self._spent += seconds

    def take_spent(self) -> float:
        """The seconds of work since the last call."""
        spent, self._spent = self._spent, 0.0
        return spent

    def shrink(self, wholly: bool) -> int:
        """Free memory, at the price of reading the members again when it is needed. Gives the bytes freed."""
        before = self.size
        if wholly:
            self.lineup = None
        elif self.lineup and self.lineup.remembers:
            self.lineup.forget()
        self._measured = 0.0
        return before - self.size

    async def with_past(self) -> Lineup:
        """As `current`, and able to take new exposures."""
        if self.lineup and not self.lineup.remembers:
            self.lineup = None
        return await self.current()

    async def current(self, heard: Collection[str] | None = None) -> Lineup:
        """With every tick so far, or with those of the members `heard` from. A Problem says why there can be none."""
        self.used = time.monotonic()
        try:
            if self.lineup is not None:
                return await self._refresh(self.lineup, heard)
        except Stale:
            self.lineup = None
        for _ in range(_ATTEMPTS):
            try:
                async with self._panels.loading():
                    self.lineup = await self._load()
                return self.lineup
            except Stale:
                continue
        raise StoreError("store-unavailable", "The members' settings kept changing while they were read.")

    async def work(self, size: float, function: Callable[[], Result]) -> Result:
        """Run a function, off the event loop if its `size` in microseconds is large."""

        def timed() -> Result:
            started = time.thread_time()
            try:
                return function()
            finally:
                self._spent += time.thread_time() - started

        return await asyncio.to_thread(timed) if size > 5000.0 else timed()

    async def _refresh(self, lineup: Lineup, heard: Collection[str] | None) -> Lineup:
        chosen = range(len(self.symbols)) if heard is None else [self.places[s] for s in heard if s in self.places]
        if not chosen:
            return lineup
        ends = await self._store.ends(self.symbols, chosen, lineup.members.cursors)
        if ends is None or len(lineup.keys) > 3 * self._depth:  # periods pile up while a member is not ready
            raise Stale
        self.spend(_READ_SECONDS + _ENTRY_SECONDS * len(ends.owners))
        if len(ends.owners):
            self.lineup = None  # unless all goes well
            await self.work(len(ends.owners), lambda: lineup.add(lineup.members.take_ends(ends)))
            self.lineup = lineup
        return lineup

    async def _load(self) -> Lineup:
        members = Members(self.symbols, existing(self.symbols, await self._store.symbols.records(self.symbols)))
        histories = []
        for start in range(0, len(self.symbols), _READ_AT_ONCE):
            snapshots = await asyncio.gather(*map(self._snapshot, self.symbols[start : start + _READ_AT_ONCE]))
            histories += await asyncio.to_thread(
                list, map(members.take_history, range(start, len(self.symbols)), snapshots)
            )
        self.spend(_ENTRY_SECONDS * sum(len(history.keys) for history in histories))
        histories = await asyncio.to_thread(members.checked, histories)
        return await asyncio.to_thread(Lineup, members, histories, 2 * self._depth)

    async def _snapshot(self, symbol: str) -> Snapshot | None:
        try:
            return await self._store.symbols.snapshot(symbol, -self._depth)
        except StoreError:
            raise
        except Problem:
            raise refusal("unreadable-member", [symbol], "The stored history of {} cannot be read.") from None
