"""The stored alert rules."""

import asyncio
import secrets
from contextlib import suppress
from typing import Any, NamedTuple

import orjson

from app.store.alerts import keys
from app.store.connection import Script, StoreError
from app.store.database import Database

_ADD = Script("rule_add")
_EDIT = Script("rule_edit")
_DELETE = Script("rule_delete")
_READ = Script("rules_read")
_STAMP = Script("rules_stamp")


class StoredRules(NamedTuple):
    version: bytes
    last_number: int
    documents: dict[str, dict[str, Any]]


class RuleStore:
    """Ids count from 1 and are never used again."""

    def __init__(self, database: Database) -> None:
        self._redis = database.redis
        self._keys = database.keys

    async def read(self, unless_version: bytes | None = None) -> StoredRules | None:
        """The rules in order of creation, or None if they are still of that version."""
        known = b"?" if unless_version is None else unless_version
        found = await self._redis.run(_READ, [keys.RULES, keys.RULES_META], [known])
        if found is None:
            return None
        version, last, fields = found
        pairs = sorted(zip(map(int, fields[::2]), fields[1::2], strict=True))
        return StoredRules(version, int(last), {str(number): orjson.loads(text) for number, text in pairs})

    async def add(self, document: dict[str, Any], limit: int) -> str | None:
        """The new rule's id, or None if there are `limit` rules already."""
        arguments = (orjson.dumps(document), secrets.token_hex(8), limit)
        number = await self._redis.run(_ADD, [keys.RULES, keys.RULES_META], arguments)
        if number is None:
            return None
        await self._stamp_lanes()
        return str(number)

    async def replace(self, rule_id: str, document: dict[str, Any], version: bytes) -> bool:
        """Edit a rule, unless the rules are no longer of this version. With its webhook, it loses its deliveries."""
        names = [keys.RULES, keys.RULES_META, keys.SCHEDULE]
        if "webhook_url" not in document:
            names += keys.of_rule(rule_id)
        replaced = await self._redis.run(_EDIT, names, [rule_id, orjson.dumps(document), version, secrets.token_hex(8)])
        if replaced:
            await self._stamp_lanes()
        return bool(replaced)

    async def delete(self, rule_id: str) -> bool:
        """Remove a rule with its deliveries."""
        names = [keys.RULES, keys.RULES_META, keys.SCHEDULE, *keys.of_rule(rule_id)]
        found = await self._redis.run(_DELETE, names, [rule_id, secrets.token_hex(8)])
        if found:
            await self._stamp_lanes()
        return bool(found)

    async def _stamp_lanes(self) -> None:
        """Ticks read their lane's stamp with their records, and a new one makes them read the rules again.

        Stamps are random and are only compared for equality, so it does not matter which of two writers is last.
        The change stands if this fails, for every process also looks at the rules' version once a second.
        """
        stamp = secrets.token_hex(8)
        names = (self._keys.of_partition(lane, "rules-stamp") for lane in range(self._keys.lanes))
        with suppress(StoreError):
            await asyncio.gather(*(self._redis.run(_STAMP, [name], [stamp]) for name in names))
