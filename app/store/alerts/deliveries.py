"""Each rule's queue of webhook deliveries. One worker at a time sends for a rule, under a lease that runs out."""

import secrets
from collections.abc import AsyncIterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import orjson

from app.store.alerts import keys
from app.store.connection import Argument, Script
from app.store.database import Database

Outcome = Literal["delivered", "retried", "failed"]
Status = Literal["pending", "failed"]
OUTCOMES = ("delivered", "retried", "failed", "dropped")

_ADD = Script("deliveries_add")
_DUE = Script("deliveries_due")
_CLAIM = Script("deliveries_claim")
_SETTLE = Script("deliveries_settle")
_RESEND = Script("deliveries_resend")
_LIST = Script("deliveries_list")
_DROP_STANDING = Script("standing_drop")
_COUNT = Script("deliveries_count")


@dataclass
class Delivery:
    """It holds its own copy of the alert, which may leave the log meanwhile. Times are epoch seconds."""

    alert: dict[str, Any]
    attempts: int = 0
    failing_since: float | None = None
    attempted_at: float | None = None
    error: str | None = None
    version: int = 1  # of the format that queued it

    @property
    def member(self) -> str:
        return self.alert["id"].zfill(16)


class Arrivals(NamedTuple):
    """A rule's new deliveries. Those that come within `group_seconds` of a first one make a digest.

    `standing` maps the id of an alert that starts or ends a condition to a name for that condition.
    """

    deliveries: list[Delivery]
    group_seconds: float
    standing: dict[str, str]


class Attempt(NamedTuple):
    delivery: Delivery
    outcome: Outcome
    wait: float = 0.0


class DeliveryStore:
    """A rule has at most `limit` pending deliveries, and as many failed ones."""

    def __init__(self, database: Database, limit: int) -> None:
        self._redis = database.redis
        self._limit = limit
        self._token = secrets.token_hex(8)

    async def dispatched(self) -> int:
        """The id up to which alerts have been queued."""
        return int(await self._redis.read("HGET", keys.POSITIONS, "dispatched") or 0)

    async def add(self, by_rule: Mapping[str, Arrivals], after: int, through: int) -> bool:
        """Queue the deliveries of the alerts between two ids, unless another worker has gone past `after`."""
        names = [keys.POSITIONS, keys.RULES, keys.SCHEDULE, keys.OUTCOMES]
        arguments: list[Argument] = [after, through, self._limit]
        for rule_id, (deliveries, group_seconds, standing) in by_rule.items():
            names += keys.of_rule(rule_id)
            arguments += (rule_id, group_seconds, len(deliveries))
            for delivery in deliveries:
                field, sign = standing.get(delivery.alert["id"]), "+" if delivery.alert["status"] == "firing" else "-"
                arguments += (delivery.member, orjson.dumps(delivery), sign + field if field else "")
        return bool(await self._redis.run(_ADD, names, arguments))

    async def due_rules(self) -> list[str]:
        return [rule_id.decode() for rule_id in await self._redis.run(_DUE, [keys.SCHEDULE])]

    async def claim(self, rule_id: str, count: int, seconds: float, digest: bool = False) -> list[Delivery]:
        """The next due deliveries. If there are any, the rule is this process's until `settle`, or for `seconds`."""
        arguments = (self._token, round(seconds * 1000), count, int(digest))
        documents = await self._redis.run(_CLAIM, keys.of_rule(rule_id), arguments, replicated=True)
        return [Delivery(**orjson.loads(document)) for document in documents]

    async def settle(self, rule_id: str, attempts: Sequence[Attempt], rest: float = 0.0) -> None:
        """No other process sends for the rule in the next `rest` seconds."""
        arguments: list[Argument] = [rule_id, self._token, self._limit, round(rest * 1000)]
        for delivery, outcome, wait in attempts:
            arguments += (delivery.member, outcome, wait, orjson.dumps(delivery))
        await self._redis.run(_SETTLE, [keys.SCHEDULE, keys.OUTCOMES, *keys.of_rule(rule_id)], arguments)

    async def resend(self, rule_id: str, alert_id: int | None) -> int:
        """Queue one failed delivery again, or all. Returns how many were queued."""
        span = ("-inf", "+inf") if alert_id is None else (alert_id, alert_id)
        return await self._redis.run(_RESEND, [keys.SCHEDULE, *keys.of_rule(rule_id)], [rule_id, self._limit, *span])

    async def page(
        self, rule_id: str, status: Status | None, after: int, count: int
    ) -> list[tuple[Delivery, float | None]]:
        """Deliveries in order of alert, each with when it is due: None if it has failed."""
        found = await self._redis.run(_LIST, keys.of_rule(rule_id), [after, count, status or ""])
        return [(Delivery(**orjson.loads(document)), due and float(due)) for document, due in found]

    async def standing(self, rule_id: str, count: int) -> AsyncIterator[dict[str, dict[str, Any]]]:
        """The rule's alerts that have fired and not cleared, by the name of their condition, in pages."""
        cursor = None
        while cursor != 0:
            cursor, page = await self._redis.read("HSCAN", keys.of_rule(rule_id).standing, cursor or 0, "COUNT", count)
            if page:
                yield {field.decode(): orjson.loads(document)["alert"] for field, document in page.items()}

    async def drop_standing(self, rule_id: str, alerts: Mapping[str, dict[str, Any]]) -> None:
        if arguments := [word for field, alert in alerts.items() for word in (field, alert["id"])]:
            await self._redis.run(_DROP_STANDING, [keys.of_rule(rule_id).standing], arguments)

    async def sizes(self, rule_ids: Sequence[str]) -> dict[str, dict[Status, int]]:
        names = [name for rule in map(keys.of_rule, rule_ids) for name in (rule.pending, rule.failed)]
        sizes = await self._redis.run(_COUNT, names) if names else []
        rows = zip(rule_ids, sizes[::2], sizes[1::2], strict=True)
        return {rule_id: {"pending": pending, "failed": failed} for rule_id, pending, failed in rows}

    async def outcomes(self) -> dict[str, int]:
        """How often each of OUTCOMES has happened in the deployment."""
        counts = await self._redis.read("HMGET", keys.OUTCOMES, *OUTCOMES)
        return {outcome: int(count or 0) for outcome, count in zip(OUTCOMES, counts, strict=True)}
