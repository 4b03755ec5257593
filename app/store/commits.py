"""Atomic commits to symbols' histories and records, each applied at most once."""

import asyncio
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from app.store.connection import Argument, Script, StoreError
from app.store.database import Database
from app.store.errors import SlotMoving
from app.store.notices import CHANNEL, Notice

COMMITTED, CONFLICT, DAMAGED, HELD = b"ycxh"

ANY_STAMP = b"*"

_COMMIT = Script("commit")


class Effect(NamedTuple):
    """A Redis command that runs with a symbol's commit, or not at all. Its key is in the symbol's partition."""

    command: str
    key: bytes
    arguments: tuple[Argument, ...] = ()


class Checkpoint(NamedTuple):
    """The symbol's stored record must have this digest, so that a damaged one is never written over."""

    symbol: str
    digest: bytes
    blob: bytes
    """The new record; empty to keep the stored one."""


@dataclass
class Commit:
    """For the symbols of `notice`, which share a lane. `plan` has a row for each, and `checkpoints` keep their order.

    The rows travel joined, since every separate argument costs about a microsecond on each side. A commit of ticks
    names the `rules_stamp` that it was worked out under, and gives way to a hold on the lane.
    """

    notice: Notice
    plan: bytes
    checkpoints: list[Checkpoint]
    effects: list[tuple[int, Effect]] = field(default_factory=list)
    rules_stamp: bytes = ANY_STAMP


class Committer:
    """Sends one lane's commits, one at a time.

    Redis keeps a receipt of the last one, so a commit whose reply was lost can be sent again: it either runs for the
    first time, or answers as it did before.
    """

    def __init__(self, database: Database, lane: int, history_limit: int) -> None:
        self._database = database
        self._lane = lane
        self._history_limit = history_limit
        names = (f"receipt:{secrets.token_hex(8)}", "commits", "rules-stamp", "hold")
        self._lane_keys = [database.keys.of_partition(lane, name) for name in names]
        self._number = 0

    async def commit(self, commit: Commit) -> bytes:
        """One of COMMITTED, CONFLICT, DAMAGED and HELD for each symbol, once the replicas have them too."""
        try:
            return await self._commit_with_receipt(commit)
        except SlotMoving:
            if len(commit.notice.symbols) > 1:
                raise
        return await self._commit_apart(commit)

    async def _commit_with_receipt(self, commit: Commit) -> bytes:
        self._number += 1
        keys, arguments = self._call(commit, self._number)
        redis = self._database.redis
        deadline = time.monotonic() + redis.timeout
        in_doubt = False
        while True:
            try:
                return await redis.run(_COMMIT, keys, arguments, replicated=True, patient=False)
            except StoreError as error:
                if not (in_doubt or (error.unanswered and error.sent)):
                    raise
                if in_doubt and time.monotonic() > deadline:
                    raise _outcome_unknown() from error
                await asyncio.sleep(0.05 if in_doubt else 0)
                in_doubt = True

    async def _commit_apart(self, commit: Commit) -> bytes:
        """While its slot migrates, commit one symbol without the lane's keys, which may be on the other node."""
        redis, (_, counter, stamp, _) = self._database.redis, self._lane_keys
        if commit.rules_stamp not in (ANY_STAMP, await redis.read("GET", stamp) or b""):
            return bytes([CONFLICT])
        patient = commit.rules_stamp == ANY_STAMP  # ticks wait outside their lane, so as to hold up no others
        try:
            answer = await redis.run(_COMMIT, *self._call(commit, 0), replicated=True, patient=patient)
        except StoreError as error:
            if error.unanswered and error.sent:
                raise _outcome_unknown() from error
            raise
        with suppress(StoreError):
            await redis.write("INCR", counter)  # the notice had no number, so have subscribers make sure of it
        return answer

    def _call(self, commit: Commit, number: int) -> tuple[list[bytes], list[Argument]]:
        names, symbols = self._database.keys, commit.notice.symbols
        keys = (self._lane_keys if number else []) + names.of_symbols(symbols, "history")
        keys += names.of_symbols([checkpoint.symbol for checkpoint in commit.checkpoints], "record")
        arguments: list[Argument] = [
            number,
            names.channel(CHANNEL),
            commit.notice.encode(self._lane),
            self._history_limit,
            len(symbols),
            commit.rules_stamp,
            commit.plan,
        ]
        for checkpoint in commit.checkpoints:
            arguments += checkpoint.digest, checkpoint.blob
        for owner, effect in commit.effects:
            keys.append(effect.key)
            arguments += (owner, len(effect.arguments), effect.command, *effect.arguments)
        return keys, arguments


def _outcome_unknown() -> StoreError:
    detail = "Redis stopped answering during the commit, which may or may not have been applied."
    return StoreError("outcome-unknown", f"{detail} A retry with seq is safe.")
