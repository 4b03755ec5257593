"""Works through one rule's due deliveries, and decides when a failed one is tried again."""

import asyncio
import logging
import random
import time
from contextlib import aclosing

import orjson

from app.services.alerts.addresses import AddressPolicy
from app.services.alerts.rules import Rule
from app.services.wiring import Services
from app.settings import Settings
from app.store.alerts.deliveries import Attempt, Delivery, DeliveryStore
from app.worker.webhooks.sender import Failure, Sender

_AT_ONCE = 16
_LEASE_MARGIN = 3.0
_PAUSE_AFTER_FAILURE = 0.05

log = logging.getLogger(__name__)


class Courier:
    """A receiver gets one request at a time until it accepts one, so a dead one ties up a single connection."""

    def __init__(self, services: Services, store: DeliveryStore, policy: AddressPolicy, rule: Rule) -> None:
        assert rule.webhook_url and rule.secret
        self._settings = services.settings
        self._deployment = services.database.keys.deployment.decode()
        self._store = store
        self._rule_id = rule.id
        self._sender = Sender(rule.webhook_url, rule.secret, policy, services.settings.webhook_timeout)

    async def run(self) -> None:
        """Send until nothing is due, or another worker has the rule."""
        width, lease = 1, self._settings.webhook_timeout + _LEASE_MARGIN
        async with aclosing(self._sender):
            while due := await self._store.claim(self._rule_id, width, lease):
                attempts = await asyncio.gather(*map(self._attempt, _first_of_each_symbol(due)))
                await self._store.settle(self._rule_id, attempts)
                if any(attempt.outcome == "delivered" for attempt in attempts):
                    width = _AT_ONCE
                else:
                    width = 1
                    await asyncio.sleep(_PAUSE_AFTER_FAILURE)

    async def _attempt(self, delivery: Delivery) -> Attempt:
        alert_id = delivery.alert["id"]
        body = orjson.dumps({"type": "alert", **delivery.alert})
        failure = await self._sender.send(f"msg_{self._deployment}_{alert_id}", body)
        if failure is None:
            return Attempt(delivery, "delivered")
        attempt = after_failure(delivery, failure, self._settings, time.time())
        fields = {"rule": self._rule_id, "alert": alert_id, "attempts": delivery.attempts, "reason": failure.reason}
        if attempt.outcome == "failed":
            log.warning("A webhook delivery was given up", extra={"fields": fields})
        else:
            level = logging.INFO if delivery.attempts == 1 else logging.DEBUG
            log.log(level, "A webhook delivery will be tried again", extra={"fields": fields})
        return attempt


def after_failure(delivery: Delivery, failure: Failure, settings: Settings, now: float) -> Attempt:
    """Note the failure on the delivery. It waits about as long as it has been failing, so the waits double."""
    since = delivery.failing_since or now
    delivery.attempts += 1
    delivery.attempted_at, delivery.error = now, failure.reason
    left = since + settings.webhook_give_up_after - now
    if failure.final or left <= 0:
        delivery.failing_since = None  # if it is sent again, its time starts afresh
        return Attempt(delivery, "failed")
    delivery.failing_since = since
    backoff = min(now - since + settings.webhook_min_backoff, settings.webhook_max_backoff) * random.uniform(0.8, 1.0)
    return Attempt(delivery, "retried", min(max(backoff, failure.retry_after), left))


def _first_of_each_symbol(deliveries: list[Delivery]) -> list[Delivery]:
    """One symbol's alerts go one after another, so that a receiver that takes them all gets them in order."""
    firsts: dict[str, Delivery] = {}
    for delivery in deliveries:
        firsts.setdefault(delivery.alert["symbol"], delivery)
    return list(firsts.values())
