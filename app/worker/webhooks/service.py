"""A worker's webhook loops: from the outboxes to the log, from the log to each rule's queue, and from there out."""

import asyncio
import logging
from collections import defaultdict

from app.background import running
from app.services.alerts.addresses import AddressPolicy
from app.services.alerts.formats import identity
from app.services.alerts.rules import Rule, Rulebook, lasts
from app.services.alerts.wording import document
from app.services.wiring import Services
from app.store.alerts.deliveries import Arrivals, Delivery, DeliveryStore
from app.store.alerts.log import AlertLog
from app.store.alerts.rules import RuleStore
from app.store.connection import StoreError
from app.worker.webhooks.courier import Courier
from app.worker.webhooks.reminders import Reminders

_POLL_SECONDS = 0.1
_IDLE_SECONDS = 0.5
_RELAY_SECONDS = 2.0
_PAGE = 500

log = logging.getLogger(__name__)


async def deliver_webhooks(services: Services) -> None:
    """Deliver until cancelled, through outages of Redis too."""
    dispatcher = Dispatcher(services)
    async with running(dispatcher.relay, dispatcher.run, dispatcher.reminders.run):
        await asyncio.Future()


class Dispatcher:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._rulebook = Rulebook(RuleStore(services.database))
        self._log = AlertLog(services.database, services.settings.max_alerts)
        self._store = DeliveryStore(services.database, services.settings.max_deliveries)
        self._policy = AddressPolicy(services.settings.webhook_allow)
        self._busy: set[str] = set()
        self.reminders = Reminders(services, self._rulebook, self._store, self._policy)

    async def relay(self) -> None:
        """The process that commits an alert relays it at once. This is for one that was killed in between."""
        while True:
            await self._log.relay()
            await asyncio.sleep(_RELAY_SECONDS)

    async def run(self) -> None:
        """Each rule with deliveries due gets a task of its own, so no receiver waits for another."""
        async with asyncio.TaskGroup() as couriers:
            while True:
                pause = _IDLE_SECONDS
                try:
                    # The rules are read after the log's end, so they include the rule of every alert up to there.
                    newest = await self._log.newest()
                    rules = await self._rulebook.refresh()
                    hooked = {rule.id: rule for rule in rules.every.values() if rule.webhook_url}
                    behind = await self._queue_page(hooked, newest)
                    if hooked:
                        pause = 0.0 if behind else _POLL_SECONDS
                        for rule_id in (hooked.keys() - self._busy) & set(await self._store.due_rules()):
                            self._busy.add(rule_id)
                            couriers.create_task(self._serve(hooked[rule_id]))
                except StoreError as error:
                    log.debug("Webhook delivery waits for Redis: %s", error.detail)
                await asyncio.sleep(pause)

    async def _queue_page(self, hooked: dict[str, Rule], newest: int) -> bool:
        """Queue the deliveries of the next alerts up to `newest`. Returns whether more alerts wait."""
        after = await self._store.dispatched()
        if after >= newest:
            return False
        if not hooked:
            await self._store.add({}, after, newest)
            return False
        stretch = await self._log.read(after, _PAGE)
        through = min(stretch.end, newest)
        by_rule = defaultdict(list)
        for alert_id, facts in stretch.alerts():
            if alert_id <= through and facts["rule_id"] in hooked:
                by_rule[facts["rule_id"]].append(Delivery(document(alert_id, facts), version=2))
        arrivals = {rule_id: _arrivals(hooked[rule_id], deliveries) for rule_id, deliveries in by_rule.items()}
        if await self._store.add(arrivals, after, through) and stretch.expired > after:
            log.error("Alerts %d to %d left the log before a worker queued their webhooks.", after + 1, stretch.expired)
        return through < newest

    async def _serve(self, rule: Rule) -> None:
        try:
            courier = Courier(self._services, self._store, self._policy, rule)
            await courier.run(lambda: self._rulebook.known.every.get(rule.id) == rule)
        except StoreError as error:
            log.debug("Webhook delivery waits for Redis: %s", error.detail)
        except Exception:
            log.exception("The webhooks of rule %s failed, and start again", rule.id)
            await asyncio.sleep(self._services.settings.webhook_timeout)
        finally:
            self._busy.discard(rule.id)


def _arrivals(rule: Rule, deliveries: list[Delivery]) -> Arrivals:
    reminded = [delivery.alert for delivery in deliveries] if rule.format == "alertmanager" else []
    standing = {alert["id"]: identity(alert) for alert in reminded if lasts(alert)}
    return Arrivals(deliveries, rule.group_seconds or 0.0, standing)
