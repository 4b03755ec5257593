"""The alert services of an API process, wired together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from app.background import running
from app.services.alerts.admin import RuleAdmin
from app.services.alerts.feed import Feed
from app.services.alerts.rules import Rulebook
from app.services.alerts.stale import StaleSweep
from app.services.alerts.watcher import Watcher
from app.services.wiring import Services
from app.store.alerts.log import AlertLog
from app.store.alerts.rules import RuleStore

_RULES_SECONDS = 1.0


class Alerts:
    def __init__(self, services: Services) -> None:
        self._services = services
        self.rulebook = Rulebook(RuleStore(services.database))
        self.log = AlertLog(services.database, services.settings.max_alerts)
        self.feed = Feed(self.log)
        self.admin = RuleAdmin(services, self.rulebook)
        self.watcher = Watcher(self.rulebook, self.log, services.database.keys, self.feed.expect_alerts)
        self._sweep = StaleSweep(services.store, self.rulebook, self.log, self.feed.expect_alerts)

    @asynccontextmanager
    async def watching(self, compiled: asyncio.Event) -> AsyncIterator[None]:
        """Apply the rules. The observer stays afterwards, for the commits that are finished on the way out.

        Their kernel is compiled after the others, which set `compiled`, so as not to delay the first forecast.
        """

        async def compile_rules() -> None:
            await compiled.wait()
            await self.watcher.compile()

        self._services.ingest.observers.append(self.watcher.observe)
        async with running(compile_rules, self._watch_rules, self.feed.run, self._sweep.run):
            yield

    async def metrics(self) -> list[Metric]:
        """Figures of the whole deployment."""
        deliveries, rules = self.admin.deliveries, (await self.rulebook.refresh()).every.values()
        outcomes = CounterMetricFamily("volstream_deliveries", "Webhook deliveries, by outcome.", labels=["outcome"])
        for outcome, count in (await deliveries.outcomes()).items():
            outcomes.add_metric([outcome], count)
        sizes = (await deliveries.sizes([rule.id for rule in rules if rule.webhook_url])).values()
        held = GaugeMetricFamily("volstream_undelivered", "Webhook deliveries that are held.", labels=["status"])
        for status in ("pending", "failed"):
            held.add_metric([status], sum(size[status] for size in sizes))
        dispatched, ends = await deliveries.dispatched(), await self.log.read(0, 0)
        unseen = ends.count(dispatched)
        return [
            outcomes,
            held,
            CounterMetricFamily("volstream_alerts", "Alerts raised.", ends.count(0)),
            GaugeMetricFamily("volstream_undispatched_alerts", "Alerts that no worker has seen.", unseen),
            GaugeMetricFamily("volstream_alert_rules", "Alert rules.", len(rules)),
        ]

    async def _watch_rules(self) -> None:
        """For the sweep, and for a change whose maker was killed before it had stamped every lane."""
        while True:
            await self.watcher.refresh()
            await asyncio.sleep(_RULES_SECONDS)
