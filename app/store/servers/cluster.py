"""Which node of a cluster holds each slot.

redis-py's cluster client learns of a failover only through its own time-outs, and makes every call wait while it asks
a node that hangs. Here the map is renewed in the background, and calls never wait for it.
"""

import asyncio
import random
import time
from contextlib import suppress
from typing import Any

from redis import exceptions as errors
from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot

from app.store.servers.address import Address, node_name
from app.store.servers.node import Argument, Node
from app.store.servers.topology import Topology, answers

_STAGGER_SECONDS = 0.2
_BRIEF_MOVE_SECONDS = 0.5


class Cluster(Topology):
    """A node is `silent` from a time-out until it answers a ping. Its calls fail at once meanwhile."""

    def __init__(self, address: Address, timeout: float) -> None:
        super().__init__(address, timeout)
        self._owners = [""] * REDIS_CLUSTER_HASH_SLOTS
        self._ranges: list[tuple[int, int, str]] = []
        self._primaries: set[str] = set()
        self._informants = list(address.seeds)
        self._split_since: dict[int, float] = {}
        self._pings: set[asyncio.Task[None]] = set()

    def holder(self, key: Argument) -> Node:
        slot = _slot(key)
        if not self._owners[slot]:
            raise errors.ClusterDownError(f"no node holds slot {slot}")
        return self.node(self._owners[slot])

    def primaries(self) -> list[Node]:
        return [self.node(name) for name in sorted(self._primaries)]

    def redirected(self, source: Node, redirect: errors.AskError) -> Node:
        name = node_name(redirect.host or source.host, redirect.port)
        if isinstance(redirect, errors.MovedError):
            self._owners[redirect.slot_id], self._ranges = name, []
            self._split_since.pop(redirect.slot_id, None)
            self.doubt()
        return self.node(name)

    def is_brief_move(self, key: Argument) -> bool:
        """Note that the key's slot is split, and say whether it has only just begun to leave its node."""
        now = time.monotonic()
        return now < self._split_since.setdefault(_slot(key), now) + _BRIEF_MOVE_SECONDS

    async def look(self) -> None:
        """Ask the node that answered last, or any if calls fail: it may be cut off from the others."""
        if self._doubt.is_set():
            random.shuffle(self._informants)
        questions = (self._ask(name, turn * _STAGGER_SECONDS) for turn, name in enumerate(self._informants))
        informant, slots = (await answers(questions, 0))[0]
        ranges = sorted((first, last, _name(informant, primary)) for first, last, primary, *_ in slots)
        members = (_name(informant, member) for _, _, *holders in slots for member in holders)
        self._informants = list(dict.fromkeys([informant.name, *members, *self.address.seeds]))
        if ranges == self._ranges:
            return
        moving = {slot: self._owners[slot] for slot in self._split_since}
        for first, last, name in ranges:
            self._owners[first : last + 1] = [name] * (last + 1 - first)
        for slot, owner in moving.items():
            if self._owners[slot] != owner:
                del self._split_since[slot]
        before, self._primaries, self._ranges = self._primaries, {name for *_, name in ranges}, ranges
        for name in before - self._primaries:
            await self._replaced(name)

    async def timed_out(self, node: Node) -> None:
        self.doubt()
        if not node.silent:
            node.silent = True
            self._pings.add(ping := asyncio.create_task(self._await_answer(node)))
            ping.add_done_callback(self._pings.discard)

    async def demoted(self, node: Node) -> None:
        await self.look()

    async def close(self) -> None:
        for ping in self._pings:
            ping.cancel()
        await asyncio.gather(*self._pings, return_exceptions=True)
        await super().close()

    async def _ask(self, name: str, delay: float) -> tuple[Node, list[Any]]:
        await asyncio.sleep(delay)
        node = self.node(name)
        if not (slots := await node.ask(self._timeout, "CLUSTER", "SLOTS")):
            raise errors.ClusterDownError(f"{name} knows of no slots")
        return node, slots

    async def _await_answer(self, node: Node) -> None:
        while node.silent and not node.retired.is_set():
            with suppress(errors.RedisError, OSError):
                await node.ask(self._timeout, "PING")
                node.silent = False
            await asyncio.sleep(_STAGGER_SECONDS)


def _slot(key: Argument) -> int:
    return key_slot(key if isinstance(key, bytes) else str(key).encode())


def _name(informant: Node, member: list[Any]) -> str:
    """A node that gives no host means the one by which it was reached."""
    return node_name(member[0].decode() if member[0] else informant.host, member[1])
