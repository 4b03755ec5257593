"""Making, editing, trying and removing rules, and looking after their webhook deliveries."""

import asyncio
import base64
import secrets
import time
from contextlib import aclosing
from typing import Any

from app.problems import Problem, invalid
from app.services.alerts.addresses import MASK, AddressPolicy, Refused, parse_url
from app.services.alerts.options import Options, amended, complete, shown_url
from app.services.alerts.rules import Rule, Rulebook
from app.services.alerts.sender import Sender
from app.services.alerts.subjects import read_subjects
from app.services.alerts.wording import document
from app.services.symbols.forecasts import Document
from app.services.times import format_time
from app.services.wiring import Services
from app.store.alerts.deliveries import Delivery, DeliveryStore, Status
from engine.inputs import DEFAULT_LEVELS

_LOOKUP_SECONDS = 2.0
_NOT_SHOWN = ("secret", "webhook_url", "headers", "created_at")
_QUEUE_FULL = "The rule's queue of deliveries was full."


class RuleAdmin:
    def __init__(self, services: Services, rulebook: Rulebook) -> None:
        self._services = services
        self._rulebook = rulebook
        self._policy = AddressPolicy(services.settings.webhook_allow)
        self.deliveries = DeliveryStore(services.database, services.settings.max_deliveries)

    async def create(self, given: Options) -> Document:
        """The rule holds for every tick that is sent after this returns."""
        limit = self._services.settings.max_rules
        options = complete(given | {"created_at": time.time()})
        warnings, secret = await self._check(Rule("", **options), None), _give_secret(options)
        rule_id = await self._rulebook.store.add(options, limit)
        if rule_id is None:
            detail = f"There are too many rules: the limit is {limit:,}."
            raise Problem(422, "too-many-rules", f"{detail} Delete some, or raise VOLSTREAM_MAX_RULES.")
        return _shown(Rule(rule_id, **options), {"pending": 0, "failed": 0}) | {"secret": secret, "warnings": warnings}

    async def edit(self, rule_id: str, changes: dict[str, Any]) -> Document:
        """The rule keeps its id, its secret, its undelivered alerts and what it remembers of each symbol."""
        while True:
            old = await self._rule(rule_id)
            version = self._rulebook.known.version or b""
            options = amended(old, changes)
            warnings, secret = await self._check(Rule(rule_id, **options), old), _give_secret(options)
            if await self._rulebook.store.replace(rule_id, options, version):
                sizes = (await self.deliveries.sizes([rule_id]))[rule_id]
                return _shown(Rule(rule_id, **options), sizes) | {"secret": secret, "warnings": warnings}

    async def trial(self, rule_id: str) -> Document:
        """Send one message, from this process and at once. It is neither logged as an alert nor tried again."""
        rule = await self._rule(rule_id)
        if not rule.webhook_url:
            raise Problem(409, "no-webhook", f"Rule {rule_id} has no webhook_url to try. Its alerts go to the log.")
        alert = document(0, rule.alert("firing", rule.watched[0], 0, None, time.time()) | {"kind": "test"})
        async with aclosing(Sender(rule, self._policy, self._services.settings)) as sender:
            answer = await sender.send(f"test_{secrets.token_hex(8)}", [alert])
        return {
            "delivered": not answer.failure,
            "status": answer.status,
            "answer": answer.text,
            "error": answer.failure,
        }

    async def listing(self) -> Document:
        rules = (await self._rulebook.refresh()).every.values()
        sizes = await self.deliveries.sizes([rule.id for rule in rules if rule.webhook_url])
        return {"items": [_shown(rule, sizes.get(rule.id)) for rule in rules], "next": None}

    async def describe(self, rule_id: str) -> Document:
        return _shown(await self._rule(rule_id), (await self.deliveries.sizes([rule_id]))[rule_id])

    async def delete(self, rule_id: str) -> None:
        if not await self._rulebook.store.delete((await self._rule(rule_id)).id):
            raise _unknown_rule(rule_id)

    async def undelivered(self, rule_id: str, status: Status | None, after: int, limit: int) -> Document:
        found = await self.deliveries.page((await self._rule(rule_id)).id, status, after, limit + 1)
        items = [_shown_delivery(delivery, due) for delivery, due in found[:limit]]
        return {"items": items, "next": items[-1]["id"] if len(found) > limit else None}

    async def resend(self, rule_id: str, alert_id: int | None = None) -> Document:
        """Queue one failed delivery again, or all of the rule's that its queue has room for."""
        queued = await self.deliveries.resend((await self._rule(rule_id)).id, alert_id)
        if alert_id is not None and not queued:
            failed = await self.deliveries.page(rule_id, "failed", alert_id - 1, 1)
            if failed and failed[0][0].alert["id"] == str(alert_id):
                raise Problem(
                    409, "queue-full", f"Rule {rule_id} has its limit of pending deliveries. Try again later."
                )
            raise Problem(404, "unknown-delivery", f"Rule {rule_id} has no failed delivery of alert {alert_id}.")
        return {"queued": queued}

    async def _rule(self, rule_id: str) -> Rule:
        if rule := (await self._rulebook.refresh()).every.get(rule_id):
            return rule
        raise _unknown_rule(rule_id)

    async def _check(self, rule: Rule, old: Rule | None) -> list[str]:
        """Refuse what cannot work, and warn of what may not. What an edit leaves as it was is not checked again."""
        most, watched = self._services.settings.max_rule_symbols, "portfolios" if rule.portfolios else "symbols"
        if len(rule.watched) > most:
            raise invalid(f"/{watched}", f'A rule names at most {most:,} {watched}. Use several rules, or ["*"].')
        warnings = []
        if old is None or (old.level, old.watched) != (rule.level, rule.watched):
            warnings += await self._check_level(rule)
        if rule.webhook_url and (old is None or old.webhook_url != rule.webhook_url):
            warnings += await self._check_receiver(rule.webhook_url)
        if not rule.webhook_url and (rule.format != "standard" or rule.headers or rule.group_seconds):
            warnings.append("The rule has no webhook_url, so nothing is posted.")
        return warnings

    async def _check_level(self, rule: Rule) -> list[str]:
        """Refuse a level that a named symbol does not publish, and warn of one that new symbols will not."""
        if rule.level is None:
            return []
        records = await read_subjects(self._services, rule, rule.named)
        for name, record in sorted(records.items()):
            if not isinstance(record, Problem) and rule.level not in record.levels:
                detail = f"{name!r} publishes VaR at {record.levels}, not at {rule.level}. Add it to its levels first."
                raise invalid("/level", detail, "level-not-published")
        if rule.level in DEFAULT_LEVELS or (rule.named and len(records) == len(rule.named)):
            return []
        these = "Portfolios" if rule.portfolios else "Symbols"
        return [f"{these} do not publish {rule.level} by default. Each one without it raises a level_missing alert."]

    async def _check_receiver(self, url: str) -> list[str]:
        """An early answer for the rule's owner. The check that counts is made at each delivery."""
        try:
            await asyncio.wait_for(self._policy.resolve(parse_url(url)), _LOOKUP_SECONDS)
        except Refused as error:
            raise invalid("/webhook_url", str(error), "receiver-refused") from None
        except OSError:
            return ["The receiver's host name does not resolve at present."]
        return []


def _give_secret(options: Options) -> str | None:
    """Add a secret for a webhook that has none, and return it."""
    if "webhook_url" not in options or "secret" in options:
        return None
    return options.setdefault("secret", "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode())


def _unknown_rule(rule_id: str) -> Problem:
    return Problem(404, "unknown-rule", f"There is no alert rule {rule_id!a:.40}.")


def _shown(rule: Rule, sizes: dict[Status, int] | None) -> Document:
    options = {name: value for name, value in rule.options().items() if name not in _NOT_SHOWN}
    return {
        "id": rule.id,
        "name": None,
        **options,
        "created_at": format_time(rule.created_at),
        "webhook_url": shown_url(rule),
        "headers": dict.fromkeys(rule.headers or (), MASK),
        "group_seconds": rule.group_seconds or 0.0,
        "deliveries": rule.webhook_url and sizes,
    }


def _shown_delivery(delivery: Delivery, due: float | None) -> Document:
    return {
        "id": delivery.alert["id"],
        "status": "pending" if due else "failed",
        "attempts": delivery.attempts,
        "error": delivery.error or (None if due else _QUEUE_FULL),
        "attempted_at": delivery.attempted_at and format_time(delivery.attempted_at),
        "next_attempt_at": due and format_time(due),
        "alert": delivery.alert,
    }
