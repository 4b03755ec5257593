"""The connection to Redis: one server, the primary that Sentinel names, or a cluster."""

import asyncio
import functools
import hashlib
import random
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from contextvars import Context
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from redis import exceptions as errors

from app.store.errors import NotReplicated, SlotMoving, StoreError, explained
from app.store.servers.address import Address
from app.store.servers.cluster import Cluster
from app.store.servers.node import Argument, Node
from app.store.servers.sentinel import Sentinels
from app.store.servers.topology import Topology
from app.store.servers.transaction import Body, transact

__all__ = ["SCRIPTS", "Argument", "Connection", "Script", "StoreError"]

SCRIPTS = Path(__file__).parent / "lua"

_TOPOLOGIES = {"single": Topology, "sentinel": Sentinels, "cluster": Cluster}
_REDIRECT_PAUSE = 0.01


class Script:
    """A Lua script from the folder lua/."""

    def __init__(self, name: str) -> None:
        self.source = (SCRIPTS / f"{name}.lua").read_bytes()
        self.sha = hashlib.sha1(self.source, usedforsecurity=False).hexdigest()
        self.reads_only = b"no-writes" in self.source.partition(b"\n")[0]


_BARRIER = Script("barrier")


@dataclass(slots=True)
class _Call:
    key: Argument
    command: tuple[Argument, ...]
    repeatable: bool
    script: Script | None = None
    replicated: bool = False
    patient: bool = True
    on_send: Callable[[], None] | None = None
    dialogue: Callable[[Any], Awaitable[Any]] | None = None  # in place of the command
    # How far it has come.
    node: Node | None = None
    asking: bool = False
    sent: bool = False
    split: bool = False


class Connection:
    """Runs commands within a time limit. Replies are RESP2, and a failure of Redis is a `StoreError`.

    `replicas` is how many must have a change before it counts as made.
    """

    def __init__(self, url: str, timeout: float, replicas: int = 0) -> None:
        address = Address.parse(url)
        self.timeout = timeout
        self.replicas = replicas
        self.clustered = address.kind == "cluster"
        self.servers = _TOPOLOGIES[address.kind](address, timeout)
        self._following: asyncio.Task[None] | None = None

    async def connect(self) -> None:
        """Find the servers, and follow their failovers from now on."""
        try:
            await self.servers.look()
        except (errors.RedisError, OSError) as error:
            raise explained(error, sent=False) from None
        if self._following is None and self.servers.address.kind != "single":
            self._following = asyncio.create_task(self.servers.follow(), context=Context())

    async def close(self) -> None:
        while self._following and self._following.cancel():
            await asyncio.wait([self._following], timeout=1.0)
        await self.servers.close()

    def subscription(self, channel: bytes) -> AbstractAsyncContextManager[Any]:
        """See `Node.subscription`. Every node of a cluster hears every PUBLISH."""
        nodes = self.servers.primaries()
        return random.choice([node for node in nodes if not node.silent] or nodes).subscription(channel)

    async def read(self, *command: Argument) -> Any:
        """Run a command that is safe to repeat, and whose first argument is a key."""
        return await self._execute(_Call(command[1], command, repeatable=True))

    async def write(self, *command: Argument) -> Any:
        """Run a command at most once. Its first argument is a key."""
        return await self._execute(_Call(command[1], command, repeatable=False))

    async def run(
        self,
        script: Script,
        keys: Sequence[Argument],
        arguments: Sequence[Argument] = (),
        *,
        replicated: bool = False,
        patient: bool = True,
        on_send: Callable[[], None] | None = None,
    ) -> Any:
        """Run a script, sending its source if the server has forgotten it.

        `replicated` returns only when the replicas have what the script wrote, and all before it. So a script that
        can write must do so whenever its reply is a promise. For one that cannot, any reply but an empty one waits.
        Unless `patient`, keys that a slot migration has split raise `SlotMoving` as soon as it proves a slow one.
        """
        command = ("EVALSHA", script.sha, len(keys), *keys, *arguments)
        waits = replicated and self.replicas > 0
        return await self._execute(_Call(keys[0], command, script.reads_only, script, waits, patient, on_send))

    async def transact(
        self, watched: Sequence[bytes], question: bytes, body_for: Callable[[Any], Body | None]
    ) -> list[Any] | None:
        """See `transaction.transact`; not for a cluster. Replies come only when the replicas have what was written."""
        dialogue = functools.partial(transact, watched=watched, question=question, body_for=body_for)
        return await self._execute(_Call(watched[0], (), False, replicated=self.replicas > 0, dialogue=dialogue))

    async def _execute(self, call: _Call) -> Any:
        try:
            async with asyncio.timeout(self.timeout) as limit:
                return await self._route(call, limit)
        except (errors.RedisError, OSError) as error:
            if call.node and not call.split and isinstance(error, TimeoutError | errors.TimeoutError):
                await self.servers.timed_out(call.node)
            if (failure := explained(error, call.sent)) is error:
                raise
            self.servers.doubt()
            raise failure from error

    async def _route(self, call: _Call, limit: asyncio.Timeout) -> Any:
        """Send the call to the server that holds its key, and again wherever it is sure not to have run."""
        redirects, may_repeat, may_reconnect = 0, call.repeatable, True
        give_up = time.monotonic() + 0.9 * self.timeout
        while True:
            node = call.node = call.node or self.servers.holder(call.key)
            if node.silent:
                raise errors.ConnectionError(f"{node.name} has stopped answering")
            try:
                async with node.line(limit) as line:
                    return await self._exchange(call, node, line)
            except (errors.AskError, errors.TryAgainError) as redirect:
                if not isinstance(self.servers, Cluster):
                    raise
                call.sent, call.node, call.asking = False, None, type(redirect) is errors.AskError
                if isinstance(redirect, errors.AskError):
                    call.node = self.servers.redirected(node, redirect)
                elif (self.servers.is_brief_move(call.key) or call.patient) and time.monotonic() < give_up:
                    call.split = True
                else:
                    raise SlotMoving from None
                if (redirects := redirects + 1) > 2:
                    await asyncio.sleep(_REDIRECT_PAUSE)
            except errors.ReadOnlyError:
                if not may_reconnect:
                    raise
                call.sent, call.node, may_reconnect = False, None, False
                await self.servers.demoted(node)
            except errors.ConnectionError:
                if not (may_repeat and call.sent):
                    raise
                may_repeat = False

    async def _exchange(self, call: _Call, node: Node, line: Any) -> Any:
        async def send(*command: Argument) -> Any:
            if call.asking:
                await node.call(line, "ASKING")
            call.sent = True
            if call.on_send:
                call.on_send()
            return await (call.dialogue(line) if call.dialogue else node.call(line, *command))

        try:
            reply = await send(*call.command)
        except errors.NoScriptError:
            assert call.script
            reply = await send("EVAL", call.script.source, *call.command[2:])
        if not call.replicated or ((call.repeatable or call.dialogue) and not reply):
            return reply
        if call.repeatable:
            try:
                await send("EVAL", _BARRIER.source, 1, _barrier_key(call.key))
            except errors.AskError as error:  # following it would lead away from the keys that were read
                raise errors.TryAgainError from error
        try:
            confirmed = await node.call(line, "WAIT", self.replicas, max(round(self.timeout * 500), 1))
        except errors.ResponseError as error:
            raise errors.ConnectionError("the primary stepped down before its replicas had answered") from error
        if confirmed < self.replicas:
            raise NotReplicated(confirmed, self.replicas)
        return reply


def _barrier_key(key: Argument) -> bytes:
    """A key with the same hash tag."""
    assert isinstance(key, bytes)
    return key.partition(b"}")[0] + b"}:barrier"
