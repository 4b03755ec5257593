"""Atomic commits to symbols' histories and records, each applied at most once."""

import asyncio
import secrets
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from app.store.connection import Argument, Script, StoreError
from app.store.database import Database
from app.store.notices import CHANNEL, Notice

COMMITTED, CONFLICT, DAMAGED, HELD = b"ycxh"

# A row of a plan, in words: these, then each entry as its size in bytes and its words. With no entry, a size of 0.
TOKEN = 0  # not a float: the last word of the history as it was read; zeros for an empty one
MODE = 1  # the sum of those below that apply
COUNT = 2  # of entries
REST = 3  # the bytes after the first entry
ROW_HEAD = 4
REPLACES = 1  # the first entry takes the place of the history's last
NAMES_RECORD = 2  # the symbol has a `Checkpoint`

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


def plan_row(token: bytes, mode: int, entries: Sequence[bytes]) -> bytes:
    sized = [struct.pack("<d", len(entry)) + entry for entry in entries or [b""]]
    return token + struct.pack("<ddd", mode, len(entries), sum(map(len, sized[1:]))) + b"".join(sized)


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
        """One of COMMITTED, CONFLICT, DAMAGED and HELD for each symbol."""
        self._number += 1
        keys, arguments = self._call(commit)
        redis = self._database.redis
        deadline = time.monotonic() + redis.timeout
        in_doubt = False
        while True:
            try:
                return await redis.run(_COMMIT, keys, arguments)
            except StoreError as error:
                if not (in_doubt or (error.unanswered and error.sent)):
                    raise
                if in_doubt and time.monotonic() > deadline:
                    detail = "Redis stopped answering during the commit, which may or may not have been applied."
                    raise StoreError("outcome-unknown", f"{detail} A retry with seq is safe.") from error
                await asyncio.sleep(0.05 if in_doubt else 0)
                in_doubt = True

    def _call(self, commit: Commit) -> tuple[list[bytes], list[Argument]]:
        names, symbols = self._database.keys, commit.notice.symbols
        keys = self._lane_keys + names.of_symbols(symbols, "history")
        keys += names.of_symbols([checkpoint.symbol for checkpoint in commit.checkpoints], "record")
        arguments: list[Argument] = [
            self._number,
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
