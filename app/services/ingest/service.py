"""The way in for ticks."""

import asyncio
from collections import defaultdict

from app.problems import overloaded
from app.services.ingest.attempts import Observer
from app.services.ingest.batch import Batch
from app.services.ingest.cache import RecordCache
from app.services.ingest.lane import Lane
from app.services.ingest.round import Round
from app.services.ingest.ticks import Outcomes, Ticks
from app.services.symbols.specs import new_record
from app.settings import Settings
from app.settings.server import FeedSettings
from app.store.symbols import SymbolStore


class Ingest:
    """`observers` see each computed round before its commit, and may add to that commit."""

    def __init__(self, store: SymbolStore, settings: Settings) -> None:
        self.observers: list[Observer] = []
        self._keys = store.keys
        self._lanes = [Lane(index, store, settings, self.observers) for index in range(store.keys.lanes)]
        self._limit = settings.max_waiting_ticks
        self._waiting = 0

    async def push(self, ticks: Ticks) -> Outcomes:
        """Apply ticks durably, each symbol's in order. Once this is called, cancelling it does not withdraw them."""
        size = len(ticks.values)
        if not size:
            return Outcomes.blank(0)
        if self._waiting and self._waiting + size > self._limit:
            raise overloaded(f"{self._waiting:,} ticks are waiting already. These were not applied.")
        self._waiting += size
        try:
            if len(self._lanes) == 1:
                return await self._lanes[0].submit(ticks)
            return await self._spread(ticks)
        finally:
            self._waiting -= size

    async def drain(self) -> None:
        """Wait for the commits under way."""
        await asyncio.gather(*(lane.working for lane in self._lanes if lane.working))

    async def _spread(self, ticks: Ticks) -> Outcomes:
        runs = defaultdict(list)
        for run, symbol in enumerate(ticks.symbols):
            runs[self._keys.lane(symbol)].append(run)
        if len(runs) == 1:
            return await self._lanes[next(iter(runs))].submit(ticks)
        parts = [self._lanes[lane].submit(ticks.select(chosen)) for lane, chosen in runs.items()]
        outcomes = Outcomes.blank(len(ticks.symbols))
        for chosen, part in zip(runs.values(), await asyncio.gather(*parts), strict=True):
            outcomes.fill(chosen, part)
        return outcomes


def trial_round() -> Round:
    """A round that has been computed on a symbol of its own, in memory."""
    cache, batch = RecordCache(0), Batch(Ticks.run("trial", [1.0, 2.0], priced=True))
    cache.put("trial", new_record(FeedSettings()))
    round_ = Round(batch, cache, cache.find(batch.symbols), {}, b"1")
    round_.compute({}, 1, 0.0)
    return round_


def compile_ticks() -> None:
    """Take a tick through every kernel that a new symbol's needs."""
    trial_round().commit(1)
