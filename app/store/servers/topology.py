"""One server behind one address, and what Sentinel and a cluster have in common with it."""

import asyncio
import logging
from collections.abc import Coroutine, Iterable
from contextlib import suppress
from typing import Any, TypeVar

from redis import exceptions as errors

from app.store.servers.address import Address
from app.store.servers.node import Argument, Node

T = TypeVar("T")

_LOOK_SECONDS = 0.75
_PAUSE_SECONDS = 0.25

log = logging.getLogger(__name__)


class Topology:
    """A single address. It may come to stand for another server, so a doubt is settled by connecting anew."""

    def __init__(self, address: Address, timeout: float) -> None:
        self.address = address
        self._timeout = timeout
        self._nodes: dict[str, Node] = {}
        self._doubt = asyncio.Event()

    def node(self, name: str) -> Node:
        if name not in self._nodes:
            self._nodes[name] = Node(name, self.address.options(name), self._timeout)
        return self._nodes[name]

    def holder(self, key: Argument) -> Node:
        return self.node("")

    def primaries(self) -> list[Node]:
        return [self.holder(b"")]

    async def look(self) -> None:
        """Find out which servers hold the keys."""

    async def follow(self) -> None:
        """Keep looking until cancelled: a server that hangs cannot say that it has been replaced."""
        while True:
            await asyncio.sleep(_PAUSE_SECONDS)
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await self._doubt.wait()
            try:
                await self.look()
            except (errors.RedisError, OSError) as error:
                log.debug("No server says where the keys are: %r", error)
            self._doubt.clear()

    def doubt(self) -> None:
        """A call has failed in a way that a failover would explain."""
        self._doubt.set()

    async def timed_out(self, node: Node) -> None:
        await self._retire(node)

    async def demoted(self, node: Node) -> None:
        """The server has answered that it is a replica."""
        await self._retire(node)

    async def close(self) -> None:
        for node in list(self._nodes.values()):
            await self._retire(node)

    async def _retire(self, node: Node) -> None:
        if self._nodes.get(node.name) is node:
            del self._nodes[node.name]
        await node.retire()

    async def _replaced(self, name: str) -> None:
        log.warning("Redis at %s is no longer a primary", name)
        node = self.node(name)
        node.hurry()
        await self._retire(node)


async def answers(questions: Iterable[Coroutine[Any, Any, T]], grace: float) -> list[T]:
    """The first answer, and those that come within `grace` seconds of it. With none, the most telling failure."""
    tasks = [asyncio.create_task(question) for question in questions]
    try:
        pending = set(tasks)
        while pending and not any(task.done() and not task.exception() for task in tasks):
            _, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
        if pending and grace:
            await asyncio.wait(pending, timeout=grace)
    finally:
        for task in tasks:
            task.cancel()
        outcomes = await asyncio.gather(*tasks, return_exceptions=True)
    if found := [outcome for outcome in outcomes if not isinstance(outcome, BaseException)]:
        return found
    failures = [outcome for outcome in outcomes if isinstance(outcome, Exception)]
    raise max(failures, key=lambda error: isinstance(error, errors.AuthenticationError | errors.ResponseError))
