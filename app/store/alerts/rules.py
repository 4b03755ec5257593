"""The stored alert rules."""

import asyncio
import secrets
from contextlib import suppress
from typing import Any, NamedTuple

from app.store.alerts import keys
from app.store.connection import Script, StoreError
from app.store.database import Database

_ADD = Script("rule_add")
_EDIT = Script("rule_edit")
_DELETE = Script("rule_delete")
_READ = Script("rules_read")
_RESEAL = Script("rule_reseal")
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
        self._vault = database.vault

    async def read(self, unless_version: bytes | None = None) -> StoredRules | None:
        """The rules in order of creation, or None if they are still of that version."""
        known = b"?" if unless_version is None else unless_version
        if self._redis.clustered:  # a single key can be read while its slot migrates
            version = await self._redis.read("HGET", keys.RULES_META, "version") or b""
            if version in (known, b""):
                return None if version == known else StoredRules(b"", 0, {})
        found = await self._redis.run(_READ, [keys.RULES, keys.RULES_META], [known])
        if found is None:
            return None
        version, last, fields = found
        pairs = sorted(zip(map(int, fields[::2]), fields[1::2], strict=True))
        return StoredRules(version, int(last), {str(number): self._open(number, text)[0] for number, text in pairs})

    async def add(self, document: dict[str, Any], limit: int) -> str | None:
        """The new rule's id, or None if there are `limit` rules already."""
        arguments = (self._vault.seal(document), secrets.token_hex(8), limit)
        number = await self._redis.run(_ADD, [keys.RULES, keys.RULES_META], arguments, replicated=True)
        if number is None:
            return None
        await self._stamp_lanes()
        return str(number)

    async def replace(self, rule_id: str, document: dict[str, Any], version: bytes) -> bool:
        """Edit a rule, unless the rules are no longer of this version. With its webhook, it loses its deliveries."""
        names = [keys.RULES, keys.RULES_META, keys.SCHEDULE]
        if "webhook_url" not in document:
            names += keys.of_rule(rule_id)
        arguments = (rule_id, self._vault.seal(document), version, secrets.token_hex(8))
        replaced = await self._redis.run(_EDIT, names, arguments, replicated=True)
        if replaced:
            await self._stamp_lanes()
        return bool(replaced)

    async def delete(self, rule_id: str) -> bool:
        """Remove a rule with its deliveries."""
        names = [keys.RULES, keys.RULES_META, keys.SCHEDULE, *keys.of_rule(rule_id)]
        found = await self._redis.run(_DELETE, names, [rule_id, secrets.token_hex(8)], replicated=True)
        if found:
            await self._stamp_lanes()
        return bool(found)

    async def stamp_lane(self, lane: int, stamp: str) -> None:
        await self._redis.run(_STAMP, [self._keys.of_partition(lane, "rules-stamp")], [stamp], replicated=True)

    async def reseal(self) -> None:
        """Encrypt with the first key every webhook that is stored in plain text, or under another key."""
        for number, text in (await self._redis.read("HGETALL", keys.RULES)).items():
            document, current = self._open(int(number), text)
            if not current:
                await self._redis.run(_RESEAL, [keys.RULES], [number, text, self._vault.seal(document)])

    def _open(self, number: int, text: bytes) -> tuple[dict[str, Any], bool]:
        """To go on without the rule, or without its webhook, would drop its alerts in silence."""
        try:
            return self._vault.open(text)
        except KeyError:
            detail = f"The webhook of alert rule {number} is encrypted, and VOLSTREAM_ENCRYPTION_KEYS lacks its key."
            raise StoreError("encryption-key-missing", detail) from None

    async def _stamp_lanes(self) -> None:
        """Ticks read their lane's stamp with their records, and a new one makes them read the rules again.

        Stamps are random and are only compared for equality, so it does not matter which of two writers is last.
        The change stands if this fails, for every process also looks at the rules' version once a second.
        """
        stamp = secrets.token_hex(8)
        with suppress(StoreError):
            await asyncio.gather(*(self.stamp_lane(lane, stamp) for lane in range(self._keys.lanes)))
