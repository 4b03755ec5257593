"""An opened store: a connection, with the key layout that the stored data asks for."""

import asyncio
import secrets
import time
from dataclasses import dataclass

from redis.exceptions import RedisError

from app.settings import Settings
from app.store.alerts.vault import SHORTEST_KEY, Vault
from app.store.connection import Connection, Script, StoreError
from app.store.keys import META, Keys
from app.store.servers.address import FORMS, public_address
from app.store.version import FORMAT_VERSION

_OPEN = Script("open")
_PROBE = Script("probe")
_PATIENCE = 10.0

ENOUGH_RIGHTS = "These are enough: ~vs:* ~volstream:* ~{volstream}:* allchannels +@all -@dangerous +info"


class CannotOpen(Exception):
    """The store cannot be used. The message is for the operator."""


@dataclass(frozen=True)
class Database:
    redis: Connection
    keys: Keys
    vault: Vault

    @classmethod
    async def open(cls, url: str, settings: Settings) -> "Database":
        """Connect, waiting a little for a server that is starting."""
        encryption_keys = [key.get_secret_value() for key in settings.encryption_keys]
        if any(len(key) < SHORTEST_KEY for key in encryption_keys):
            raise CannotOpen(f"VOLSTREAM_ENCRYPTION_KEYS takes random keys of at least {SHORTEST_KEY} characters.")
        try:
            redis = Connection(url, settings.store_timeout, settings.wait_for_replicas)
        except (ValueError, TypeError):
            raise CannotOpen(f"The Redis URL is not valid: expected {FORMS}.") from None
        try:
            return cls(redis, await _layout(redis, public_address(url), settings.partitions), Vault(encryption_keys))
        except BaseException:
            await redis.close()
            raise

    async def close(self) -> None:
        await self.redis.close()

    async def check_writable(self) -> None:
        """Raise the `StoreError` that a commit to any lane would meet now."""
        probes = ([self.keys.of_partition(lane, "commits")] for lane in range(self.keys.lanes))
        arguments = (self.keys.channel("commits"), min(self.redis.replicas, 1))
        await asyncio.gather(*(self.redis.run(_PROBE, keys, arguments, replicated=True) for keys in probes))


async def _layout(redis: Connection, address: str, partitions: int) -> Keys:
    """`partitions` applies to an empty store only."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            await redis.connect()
            stored = await redis.run(_OPEN, [META], [FORMAT_VERSION, partitions, secrets.token_hex(4)])
            break
        except StoreError as error:
            if not (error.unanswered or "not serving" in error.detail) or time.monotonic() > deadline:
                advice = f" {ENOUGH_RIGHTS}" if "lacks a right" in error.detail else ""
                raise CannotOpen(f"Cannot use {address}. {error.detail}{advice}") from None
            await asyncio.sleep(0.2)
        except TypeError as error:
            raise CannotOpen(f"The Redis URL has an option that is not known: {error}.") from None
        except RedisError as error:
            needs = "Redis 7.0 or later, or Valkey; a cluster, and nothing else, needs a redis+cluster:// URL"
            raise CannotOpen(f"Cannot use {address}: {error}. Volstream needs {needs}.") from None
    version, stored_partitions, deployment = stored
    if version != b"%d" % FORMAT_VERSION:
        found = (version or b"?").decode(errors="replace")
        raise CannotOpen(f"{address} holds format version {found}, and this release reads version {FORMAT_VERSION}.")
    return Keys(int(stored_partitions), redis.clustered, deployment)
