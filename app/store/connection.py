"""The connection to Redis or Redis Cluster, and what its failures mean for a client."""

import asyncio
import hashlib
import random
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from redis import exceptions as errors
from redis.asyncio import ConnectionPool, Redis, RedisCluster
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from app.problems import Problem

Argument = bytes | str | int | float

_CONNECTIONS = 64
_NO_ANSWER = (errors.ConnectionError, errors.TimeoutError, errors.RedisClusterException, OSError)
_NOT_SERVING = (errors.ClusterDownError, errors.ReadOnlyError, errors.MasterDownError)
_NOT_SERVING_CODES = ("MISCONF", "BUSY", "NOREPLICAS", "READONLY")


class StoreError(Problem):
    """Redis did not carry out a command or, where `unanswered`, may or may not have."""

    def __init__(self, kind: str, detail: str, *, unanswered: bool = False) -> None:
        super().__init__(503, kind, detail, retry_after=1)
        self.unanswered = unanswered


class Script:
    """A Lua script from the folder lua/."""

    def __init__(self, name: str) -> None:
        self.source = (Path(__file__).parent / "lua" / f"{name}.lua").read_bytes()
        self.sha = hashlib.sha1(self.source, usedforsecurity=False).hexdigest()
        self.reads_only = b"no-writes" in self.source.partition(b"\n")[0]


def public_address(url: str) -> str:
    """A Redis URL without its credentials and options, fit for a log."""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2].partition('?')[0]}" if rest else "the URL given"


class Connection:
    """Runs commands within a time limit. Replies are raw RESP2, and a failure is a `StoreError`."""

    def __init__(self, url: str, timeout: float) -> None:
        self.url = url
        self.timeout = timeout
        self.clustered = urlsplit(url).scheme.endswith("+cluster")
        self._plain_url = url.replace("+cluster", "", 1) if self.clustered else url
        # redis-py must not retry, since it cannot know which commands are safe to repeat.
        self._options: dict[str, Any] = {
            "protocol": 2,
            "socket_timeout": None,
            "socket_connect_timeout": timeout,
            "retry": Retry(NoBackoff(), 0),
        }
        self.client: Any = (
            RedisCluster.from_url(self._plain_url, require_full_coverage=False, **self._options)
            if self.clustered
            else Redis.from_url(url, **self._options)
        )
        self._turns = asyncio.Semaphore(_CONNECTIONS)

    @asynccontextmanager
    async def subscription(self, channel: bytes) -> AsyncIterator[Any]:
        """A redis-py PubSub on a connection of its own, once the server has confirmed the subscription."""
        options: dict[str, Any] = {**parse_url(self._plain_url), **self._options}
        if self.clustered:
            # Every node of a cluster hears every PUBLISH.
            node = random.choice(self.client.get_primaries() or self.client.startup_nodes)
            options |= {"host": node.host, "port": node.port}
        async with Redis.from_pool(ConnectionPool(**options)) as client, client.pubsub() as pubsub:
            await pubsub.subscribe(channel)
            await pubsub.get_message(timeout=None)
            yield pubsub

    async def close(self) -> None:
        await self.client.aclose()

    async def read(self, *command: Argument) -> Any:
        """Run a command that is safe to repeat. It is sent once more if its connection is cut."""
        return await self._execute(command, repeats=1)

    async def write(self, *command: Argument) -> Any:
        """Run a command at most once."""
        return await self._execute(command, repeats=0)

    async def run(self, script: Script, keys: Sequence[Argument], arguments: Sequence[Argument] = ()) -> Any:
        """Run a script, sending its source if the server has forgotten it."""
        try:
            return await self._execute(("EVALSHA", script.sha, len(keys), *keys, *arguments), script.reads_only)
        except errors.NoScriptError:
            return await self._execute(("EVAL", script.source, len(keys), *keys, *arguments), script.reads_only)

    async def _execute(self, command: tuple[Argument, ...], repeats: int) -> Any:
        try:
            async with asyncio.timeout(self.timeout), self._turns:
                return await self._send(command, repeats)
        except errors.OutOfMemoryError as error:
            raise StoreError("store-full", "Redis is out of memory and takes no writes.") from error
        except errors.AuthenticationError as error:
            raise StoreError("store-unavailable", "Redis refused the user name or password.") from error
        except _NO_ANSWER as error:
            raise StoreError("store-unavailable", "Redis does not answer.", unanswered=True) from error
        except errors.ResponseError as error:
            if isinstance(error, _NOT_SERVING) or str(error).startswith(_NOT_SERVING_CODES):
                raise StoreError("store-unavailable", f"Redis is not serving: {error}") from error
            raise

    async def _send(self, command: tuple[Argument, ...], repeats: int) -> Any:
        while True:
            try:
                return await self.client.execute_command(*command)
            except errors.ClusterDownError:
                raise
            except errors.ClusterError:
                # The slot is moving between nodes, and neither has run the command.
                await asyncio.sleep(0.01)
            except errors.ConnectionError:
                if not repeats:
                    raise
                repeats -= 1
