"""An opened store: a connection, with the key layout that the stored data asks for."""

import asyncio
import logging
import secrets
import time
from dataclasses import dataclass

from redis.exceptions import RedisError

from app.store.connection import Connection, Script, StoreError, public_address
from app.store.keys import META, Keys

FORMAT_VERSION = 1

_OPEN = Script("open")
_PROBE = Script("probe")
_PATIENCE = 10.0

log = logging.getLogger(__name__)


class CannotOpen(Exception):
    """The store cannot be used. The message is for the operator."""


@dataclass(frozen=True)
class Database:
    redis: Connection
    keys: Keys

    @classmethod
    async def open(cls, url: str, partitions: int, timeout: float) -> "Database":
        """Connect, waiting a little for a server that is starting. `partitions` applies to an empty store only."""
        try:
            redis = Connection(url, timeout)
        except (ValueError, TypeError):
            forms = "redis://, rediss://, unix://, redis+cluster:// or rediss+cluster://"
            raise CannotOpen(f"The Redis URL is not valid: expected {forms}, with its password URL-encoded.") from None
        try:
            return cls(redis, await _layout(redis, partitions))
        except BaseException:
            await redis.close()
            raise

    async def close(self) -> None:
        await self.redis.close()

    async def check_writable(self) -> None:
        """Raise the `StoreError` that a commit to any lane would meet now."""
        probes = ([self.keys.of_partition(lane, "commits")] for lane in range(self.keys.lanes))
        await asyncio.gather(*(self.redis.run(_PROBE, keys) for keys in probes))

    async def warn_of_risks(self) -> None:
        """Log the server settings under which state can vanish."""
        client = self.redis.client
        try:
            if self.redis.clustered:
                servers = [await client.info(target_nodes=node) for node in client.get_primaries()]
            else:
                servers = [await client.info()]
        except RedisError:
            log.warning("Redis does not allow INFO, so its eviction policy is unchecked. It must be noeviction.")
            return
        for policy in {server.get("maxmemory_policy", "noeviction") for server in servers} - {"noeviction"}:
            log.warning("Redis's eviction policy is %s, which can drop state. Set maxmemory-policy noeviction.", policy)
        if not all(server.get("aof_enabled", 1) for server in servers):
            log.warning("Redis has no append-only file, so a crash loses acknowledged ticks. Set appendonly yes.")


async def _layout(redis: Connection, partitions: int) -> Keys:
    address = public_address(redis.url)
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            stored = await redis.run(_OPEN, [META], [FORMAT_VERSION, partitions, secrets.token_hex(4)])
            break
        except StoreError as error:
            if not error.unanswered or time.monotonic() > deadline:
                raise CannotOpen(f"Cannot use {address}. {error.detail}") from None
            await asyncio.sleep(0.2)
        except RedisError as error:
            needs = "Redis 7.0 or later, or Valkey; a cluster needs a redis+cluster:// URL"
            raise CannotOpen(f"Cannot use {address}: {error}. Volstream needs {needs}.") from None
    version, stored_partitions, deployment = stored
    if version != b"%d" % FORMAT_VERSION:
        found = (version or b"?").decode(errors="replace")
        raise CannotOpen(f"{address} holds format version {found}, and this release reads version {FORMAT_VERSION}.")
    return Keys(int(stored_partitions), redis.clustered, deployment)
