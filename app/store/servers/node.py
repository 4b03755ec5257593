"""The connections to one server. Each server has its own, so one that hangs holds up no call to another."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from redis import exceptions as errors
from redis.asyncio import ConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

Argument = bytes | str | int | float

_CONNECTIONS = 64
_GRACE_SECONDS = 0.5


class Node:
    """`retired` is set once the server's keys are to be looked for afresh. A node is never used again after that."""

    def __init__(self, name: str, options: dict[str, Any], timeout: float) -> None:
        self.name = name
        self.host: str = options.get("host", "")
        self.retired = asyncio.Event()
        self.silent = False
        # redis-py must not retry, since it cannot know which commands are safe to repeat.
        fixed = {"protocol": 2, "socket_timeout": None, "retry": Retry(NoBackoff(), 0)}
        self._options: dict[str, Any] = {"socket_connect_timeout": timeout} | options | fixed
        self._client = Redis.from_pool(ConnectionPool(**self._options))
        self._idle: list[Any] = []
        self._turns = asyncio.Semaphore(_CONNECTIONS)
        self._limits: set[asyncio.Timeout] = set()

    @asynccontextmanager
    async def line(self, limit: asyncio.Timeout) -> AsyncIterator[Any]:
        """An open connection for the caller alone. `limit` is the caller's, and `hurry` may shorten it."""
        self._limits.add(limit)
        try:
            async with self._turns:
                line = self._idle.pop() if self._idle else self._client.connection_pool.make_connection()
                try:
                    fresh = not line.is_connected
                    await self._client.connection_pool.ensure_connection(line)
                    if fresh:
                        _widen(line)
                    yield line
                finally:
                    if self.retired.is_set():
                        await line.disconnect(nowait=True)
                    elif line.is_connected:
                        self._idle.append(line)
        finally:
            self._limits.discard(limit)

    async def call(self, line: Any, *command: Argument) -> Any:
        """redis-py closes a connection whose reply is not read to its end."""
        await line.send_command(*command)
        return await self._client.parse_response(line, str(command[0]))

    async def ask(self, seconds: float, *command: Argument) -> Any:
        async with asyncio.timeout(seconds) as limit, self.line(limit) as line:
            return await self.call(line, *command)

    @asynccontextmanager
    async def subscription(self, channel: bytes) -> AsyncIterator[Any]:
        """A redis-py PubSub, once the server has confirmed it. The block gets a TimeoutError if the node is retired."""
        async with (
            Redis.from_pool(ConnectionPool(**self._options)) as client,
            client.pubsub() as pubsub,
            asyncio.timeout(None) as limit,
        ):
            ending = asyncio.create_task(self._end_with_retirement(limit))
            try:
                await pubsub.subscribe(channel)
                await pubsub.get_message(timeout=None)
                yield pubsub
            finally:
                ending.cancel()

    def hurry(self) -> None:
        """Give the calls under way only a moment more: another server has taken this one's place."""
        soon = asyncio.get_running_loop().time() + _GRACE_SECONDS
        for limit in self._limits:
            if not limit.expired():
                limit.reschedule(min(soon, limit.when() or soon))

    async def retire(self) -> None:
        self.retired.set()
        while self._idle:
            with suppress(errors.RedisError, OSError):
                await self._idle.pop().disconnect(nowait=True)

    async def _end_with_retirement(self, limit: asyncio.Timeout) -> None:
        await self.retired.wait()
        limit.reschedule(0)


def _widen(line: Any) -> None:
    """Let a whole commit fit in a unix socket, so that Redis need not wait for a busy event loop to send the rest."""
    channel = line._writer.get_extra_info("socket")
    if channel.family == getattr(socket, "AF_UNIX", None):
        with suppress(OSError):
            channel.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 22)
