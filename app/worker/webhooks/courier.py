"""Works through one rule's due deliveries, and decides when a failed one is tried again."""

import asyncio
import hashlib
import logging
import random
import time
from collections.abc import Callable
from contextlib import aclosing

import orjson

from app.services.alerts.addresses import AddressPolicy
from app.services.alerts.formats import MANNERS
from app.services.alerts.rules import Rule, subject_of
from app.services.alerts.sender import Answer, Sender
from app.services.wiring import Services
from app.settings import Settings
from app.store.alerts.deliveries import Attempt, Delivery, DeliveryStore

_AT_ONCE = 16
_LARGEST_DIGEST = 5000
_LEASE_MARGIN = 3.0
_PAUSE_AFTER_FAILURE = 0.05

Message = list[Delivery]

log = logging.getLogger(__name__)


class Courier:
    """A receiver gets one request at a time until it accepts one, so a dead one ties up a single connection."""

    def __init__(self, services: Services, store: DeliveryStore, policy: AddressPolicy, rule: Rule) -> None:
        self._settings = services.settings
        self._deployment = services.database.keys.deployment.decode()
        self._store = store
        self._rule = rule
        self._spacing = MANNERS[rule.format].spacing
        self._sender = Sender(rule, policy, services.settings)

    async def run(self, is_current: Callable[[], bool]) -> None:
        """Send until nothing is due, the rule is edited, or another worker has it."""
        width = 1
        async with aclosing(self._sender):
            while is_current() and (messages := await self._claim(width)):
                answers = await asyncio.gather(*map(self._send, messages))
                attempts = [attempt for pair in zip(messages, answers, strict=True) for attempt in self._judge(*pair)]
                # A chat limits the webhook as a whole, so all of the rule's messages wait.
                rest = self._spacing and max(self._spacing, min(answers[0].wait, self._settings.webhook_max_backoff))
                await self._store.settle(self._rule.id, attempts, rest)
                accepted = not all(answer.failure for answer in answers)
                width = _AT_ONCE if accepted and not self._spacing else 1
                await asyncio.sleep(rest or (0.0 if accepted else _PAUSE_AFTER_FAILURE))

    async def _claim(self, width: int) -> list[Message]:
        lease = self._settings.webhook_timeout + _LEASE_MARGIN
        if self._rule.group_seconds:
            digest = await self._store.claim(self._rule.id, _LARGEST_DIGEST, lease, digest=True)
            return [digest] if digest else []
        due = await self._store.claim(self._rule.id, width, lease)
        return [[delivery] for delivery in _first_of_each_subject(due)]

    async def _send(self, message: Message) -> Answer:
        return await self._sender.send(self._message_id(message), [delivery.alert for delivery in message])

    def _message_id(self, message: Message) -> str:
        """It follows from the alerts' content, since a store that goes back in time may use an alert's id again.

        A delivery that format 1 queued may have been sent already, and so keeps the id that it had.
        """
        stem = f"msg_{self._deployment}_{message[0].alert['id']}"
        if len(message) == 1 and message[0].version == 1:
            return stem
        content = orjson.dumps([delivery.alert for delivery in message])
        return f"{stem}_{hashlib.sha256(content).hexdigest()[:16]}"

    def _judge(self, message: Message, answer: Answer) -> list[Attempt]:
        """The deliveries of a digest share their fate, and so stay together."""
        if answer.failure is None:
            return [Attempt(delivery, "delivered") for delivery in message]
        now = time.time()
        (first, outcome, wait), *_ = [after_failure(delivery, answer, self._settings, now) for delivery in message]
        fields = {
            "rule": self._rule.id,
            "alert": first.alert["id"],
            "attempts": first.attempts,
            "reason": answer.failure,
        }
        if outcome == "failed":
            log.warning("A webhook delivery was given up", extra={"fields": fields})
        else:
            level = logging.INFO if first.attempts == 1 else logging.DEBUG
            log.log(level, "A webhook delivery will be tried again", extra={"fields": fields})
        return [Attempt(delivery, outcome, wait) for delivery in message]


def after_failure(delivery: Delivery, answer: Answer, settings: Settings, now: float) -> Attempt:
    """Note the failure on the delivery. It waits about as long as it has been failing, so the waits double."""
    since = delivery.failing_since or now
    delivery.attempts += 1
    delivery.attempted_at, delivery.error = now, answer.error
    left = since + settings.webhook_give_up_after - now
    if answer.final or left <= 0:
        delivery.failing_since = None  # if it is sent again, its time starts afresh
        return Attempt(delivery, "failed")
    delivery.failing_since = since
    backoff = min(now - since + settings.webhook_min_backoff, settings.webhook_max_backoff) * random.uniform(0.8, 1.0)
    return Attempt(delivery, "retried", min(max(backoff, answer.wait), left))


def _first_of_each_subject(deliveries: list[Delivery]) -> list[Delivery]:
    """One symbol's alerts go one after another, so that a receiver that takes them all gets them in order."""
    firsts: dict[str, Delivery] = {}
    for delivery in deliveries:
        firsts.setdefault(subject_of(delivery.alert), delivery)
    return list(firsts.values())
