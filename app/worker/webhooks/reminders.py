"""Alertmanager keeps an alert firing only while it is sent again and again, and forgets it in a restart."""

import asyncio
import logging
from contextlib import aclosing

from app.problems import Problem
from app.services.alerts.addresses import AddressPolicy
from app.services.alerts.rules import Rule, Rulebook, subject_of
from app.services.alerts.sender import Sender
from app.services.alerts.subjects import Subject, read_subjects
from app.services.symbols.forecasts import Document
from app.services.wiring import Services
from app.store.alerts.deliveries import DeliveryStore
from app.store.alerts.marks import QUIET, decode_marks

_PAGE = 500

log = logging.getLogger(__name__)


class Reminders:
    """Every worker sends them, since a repeat does no harm there. One that fails is made good by the next."""

    def __init__(self, services: Services, rulebook: Rulebook, store: DeliveryStore, policy: AddressPolicy) -> None:
        self._services = services
        self._rulebook = rulebook
        self._store = store
        self._policy = policy

    async def run(self) -> None:
        while True:
            rules = (await self._rulebook.refresh()).every.values()
            reminders = [self._remind(rule) for rule in rules if rule.webhook_url and rule.format == "alertmanager"]
            await asyncio.gather(asyncio.sleep(self._services.settings.alertmanager_resend), *reminders)

    async def _remind(self, rule: Rule) -> None:
        async with aclosing(Sender(rule, self._policy, self._services.settings)) as sender:
            async for standing in self._store.standing(rule.id, _PAGE):
                over = await self._over(rule, standing)
                await self._store.drop_standing(rule.id, over)
                if alerts := [alert for field, alert in standing.items() if field not in over]:
                    answer = await sender.send(f"reminder_{rule.id}", alerts)
                    if answer.failure:
                        fields = {"rule": rule.id, "reason": answer.failure}
                        log.info("Alertmanager was not reminded of firing alerts", extra={"fields": fields})
                        return

    async def _over(self, rule: Rule, standing: dict[str, Document]) -> dict[str, Document]:
        """The alerts that will never be cleared, as their subject was deleted or has left the rule."""
        names = {subject_of(alert) for alert in standing.values()}
        records = await read_subjects(self._services, rule, names)
        holding = {name for name in names if rule.covers(name) and _holds(rule, name, records.get(name))}
        return {field: alert for field, alert in standing.items() if subject_of(alert) not in holding}


def _holds(rule: Rule, name: str, record: Subject | None) -> bool:
    """What cannot be read is taken to stand as it did. A symbol that is named and has no tick is stale."""
    if isinstance(record, Problem):
        return True
    if record is not None and decode_marks(record.marks).get(float(rule.id), (QUIET,))[0] != QUIET:
        return True
    return rule.kind == "stale" and name in rule.named and (record is None or not record.seq)
