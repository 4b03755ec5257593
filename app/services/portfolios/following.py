"""One stored portfolio in one process. Every process follows it, and the first to commit a period publishes it."""

import asyncio
import math
import time
from collections.abc import Callable, Collection
from functools import partial

from app.problems import Problem, overloaded
from app.services.portfolios import publishing
from app.services.portfolios.alerts import PortfolioAlerts
from app.services.portfolios.holding import Holding
from app.services.portfolios.lineup import Lineup
from app.services.portfolios.members import Stale
from app.services.portfolios.panel import Panel, is_refusal
from app.services.portfolios.updates import Update, repositioned
from app.store.portfolio_record import BACKFILLED, PortfolioRecord
from app.store.portfolios import PortfolioStore
from engine.portfolio.book import Forgotten

_ATTEMPTS = 50
_COMMIT_SECONDS, _ENTRY_SECONDS = 1e-3, 1e-5  # about what a commit takes from ticks, here and in Redis


class Following:
    """Hold `lock` to use it. `record` is as last read or committed here, and None if there is no such portfolio."""

    def __init__(
        self, name: str, store: PortfolioStore, alerts: PortfolioAlerts, new_panel: Callable[[Collection[str]], Panel]
    ) -> None:
        self.name = name
        self.lock = asyncio.Lock()
        self.record: PortfolioRecord | None = None
        self.panel: Panel | None = None
        self.refused = False
        """Whether the members could not be lined up."""
        self.heard: set[str] = set()
        """The members that have changed since they were read."""
        self.unsure = True
        """Whether anything else may have."""
        self.announced = 0
        """The record's version in the latest notice."""
        self.deadline = math.inf
        """When a period that waits for a late member falls due."""
        self.since = 0.0
        """When this process last began to hear ticks. An outage is not held against a late member."""
        self._store = store
        self._alerts = alerts
        self._new_panel = new_panel

    @property
    def lineup(self) -> Lineup | None:
        return self.panel.lineup if self.panel and not self.refused else None

    async def catch_up(self, everything: bool = False) -> None:
        """Publish all that is due. The record is read before the members, so what is known of them is never older."""
        self.unsure |= everything
        try:
            for _ in range(_ATTEMPTS):
                if await self._try_to_catch_up():
                    return
        except BaseException:
            self.unsure, self.since = True, time.time()
            raise

    async def reposition(self, wanted: PortfolioRecord) -> None:
        """Create the portfolio, or give it other amounts and settings. A Problem says why the members will not do."""
        panel = None
        for _ in range(_ATTEMPTS):
            await self.catch_up(everything=True)
            old = self.record or wanted
            same = self.record is not None and self.panel is not None and old.amounts.keys() == wanted.amounts.keys()
            panel = self.panel if same and self.panel else panel or self._new_panel(wanted.amounts)
            now = time.time()
            lineup = await panel.with_past()
            Holding(wanted.unit, wanted.amounts, lineup.members)
            if not same:
                lineup.members.check_counts()
            record = repositioned(old, wanted)
            try:
                update = await panel.work(math.inf, partial(publishing.first_update, record, lineup, now, self.since))
            except Stale:
                panel.lineup = None
                continue
            if await self._commit(old, update):
                self.panel = panel
                return await self.catch_up(everything=True)
        raise overloaded(f"The portfolio {self.name!r} is being changed by others too.")

    async def _try_to_catch_up(self) -> bool:
        now = time.time()
        heard = self.heard if now < self.deadline else None
        self.heard, self.deadline = set(), math.inf
        if self.unsure or self.record is None or self.announced > self.record.version:
            self.unsure, self.announced, heard = False, 0, None
            self.record = await self._store.record(self.name)
        if self.record is None:
            self.panel = None
            return True
        if self.panel is None or self.panel.places.keys() != self.record.amounts.keys():
            self.panel = self._new_panel(self.record.amounts)
        try:
            self.panel.needs_past, self.refused = self.record.unit == "quantities", False
            lineup = await self.panel.current(heard)
            while True:
                size = lineup.work(self.panel.needs_past)
                step = partial(publishing.next_update, self.record, lineup, now, self.since)
                update, self.deadline = await self.panel.work(size, step)
                if update is None:
                    return True
                if not await self._commit(self.record, update):
                    return False
        except (Stale, Forgotten):
            self.panel.lineup = None
            return False
        except Problem as problem:
            if not is_refusal(problem):
                raise
            self.refused, update = True, publishing.halted(self.record, problem)
            return update is None or await self._commit(self.record, update)

    async def _commit(self, old: PortfolioRecord, update: Update) -> bool:
        new, stamp = update.record, await self._alerts.stamp(self.name)
        periods, effects = new.seq - old.seq, await self._alerts.effects(update)
        announced = periods if periods and new.latest[BACKFILLED] == 1.0 else min(periods, 1)
        if self.panel:
            self.panel.spend(_COMMIT_SECONDS + _ENTRY_SECONDS * len(update.entries))
        if await self._store.commit(old, new, update.entries, announced, effects, stamp):
            self.record = new
            return True
        self.unsure = True
        self._alerts.doubt(self.name)
        return False
