"""The alert rules on portfolios. An update is laid out as a round of ticks is, for the same kernel."""

import asyncio
import itertools
import math
import time

import numpy as np

from app.services.alerts.readings import LONGEST_LIVE_ARRAY
from app.services.alerts.rules import RuleSet
from app.services.alerts.service import Alerts
from app.services.alerts.table import RuleTable, Runs
from app.services.alerts.watcher import marked, outcome
from app.services.ingest import columns as c
from app.services.portfolios.updates import Judged, Update
from app.store import layout as at
from app.store.commits import Effect
from app.store.portfolio_record import BACKFILLED
from app.store.portfolios import PortfolioStore, stored_name


class PortfolioAlerts:
    def __init__(self, alerts: Alerts, store: PortfolioStore) -> None:
        self._store = store
        self._alerts = alerts
        self._source: RuleSet | None = None
        self._table: RuleTable | None = None
        self._stamps: dict[int, bytes] = {}

    async def stamp(self, name: str) -> bytes:
        """The stamp of the rules that `effects` applies. A commit under one that is out of date fails."""
        lane = self._store.lane(name)
        if (stamp := self._stamps.get(lane)) is None:
            stamp = await self._store.rules_stamp(lane)
            await self._alerts.rulebook.refresh()
            self._stamps[lane] = stamp
        return stamp

    def doubt(self, name: str) -> None:
        self._stamps.pop(self._store.lane(name), None)

    async def effects(self, update: Update) -> list[Effect]:
        """The alerts that go with an update's commit. What the rules must remember is put in its record."""
        record, rules = update.record, self._alerts.rulebook.known
        if not (rules.of_portfolios or record.marks.size):
            return []
        if rules is not self._source or self._table is None:
            await self._alerts.watcher.compiled.wait()
            own = RuleSet(rules.version, rules.last_number, rules.of_portfolios)
            self._table, self._source = await asyncio.to_thread(RuleTable, own), rules
        now = time.time()
        alerts, changes = outcome(self._table, record.name, self._table.events(_runs(update), now).tolist(), now)
        record.marks = marked(record.marks, changes)
        if alerts:
            self._alerts.feed.expect_alerts()
        return [self._alerts.log.posting(stored_name(record.name), alerts)] if alerts else []


def _runs(update: Update) -> Runs:
    """A run for each period that counts. Periods whose ticks came together are an array, and a long one a backfill."""
    record, levels = update.record, len(update.record.levels)
    counted: list[tuple[np.ndarray, Judged, int]] = []
    live = (pair for pair in zip(update.entries, update.judged, strict=True) if pair[0][BACKFILLED] != 1.0)
    for _, group in itertools.groupby(live, lambda pair: pair[1].arrived):
        array = list(group)
        counted += [(*pair, len(array)) for pair in (array if len(array) <= LONGEST_LIVE_ARRAY else array[-1:])]
    counted = counted or [(record.latest, Judged(record.windows, 0, math.nan, 0.0), 1)]
    runs, readings = np.zeros((len(counted), c.RUN_COLUMNS), np.int64), np.empty((len(counted), c.TALLIES + 2 * levels))
    happened: list[list[float]] = []
    for run, reading, (entry, judged, size) in zip(runs, readings, counted, strict=True):
        run[[c.APPLIED, c.BARS, c.FIRST_EVENT]] = size, 1, len(happened)
        limits = judged.windows[:, at.LIMIT] * math.sqrt(entry[at.GAP_SCALE])
        happened += [
            [place, 1.0, entry[at.SEQ], entry[at.TIME], entry[at.RETURN], limits[place], 1.0]
            for place in range(levels)
            if judged.crossed >> place & 1
        ]
        run[c.EVENTS_END] = len(happened)
        reading[c.PREVIOUS_VARIANCE] = judged.expected
        reading[c.TALLIES :] = judged.windows[:, [at.OBSERVED, at.BREACHES]].ravel()
    words = np.concatenate([np.zeros(at.WINDOWS), record.marks])  # a record with no levels and no state
    after, events = np.array([entry for entry, _, _ in counted]), np.array(happened).reshape(-1, c.EVENT_COLUMNS)
    return Runs([record.name], words, np.array([0]), np.array([words.size]), runs, after, readings, events)
