"""Atomic commits of symbols' records, each applied at most once."""

import asyncio
import secrets
import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.store.connection import Argument, Script, StoreError
from app.store.database import Database
from app.store.notices import Notice

COMMITTED, CONFLICT, DAMAGED = b"ycx"

PLAN_ROW = np.dtype(
    [
        ("token", "V16"),  # the start of the record as it was read; zeros for a new symbol
        ("record_start", "<f8"),
        ("record_end", "<f8"),
        ("entries_start", "<f8"),
        ("entries_end", "<f8"),
        ("entry_size", "<f8"),
    ]
)

_COMMIT = Script("commit")


class Effect(NamedTuple):
    """A Redis command that runs with a symbol's commit, or not at all. Its key is in the symbol's partition."""

    command: str
    key: bytes
    arguments: tuple[Argument, ...] = ()


@dataclass
class Commit:
    """New records for the symbols of `notice`, which share a lane.

    `plan` has a PLAN_ROW for each, which says where its parts lie in `records` and `entries`. They travel joined,
    since every separate argument costs about a microsecond on each side.
    """

    notice: Notice
    plan: np.ndarray
    records: bytes
    entries: bytes
    effects: list[tuple[int, Effect]] = field(default_factory=list)


class Committer:
    """Sends one lane's commits, one at a time.

    Redis keeps a receipt of the last one, so a commit whose reply was lost can be sent again: it either runs for the
    first time, or answers as it did before.
    """

    def __init__(self, database: Database, lane: int, history_limit: int) -> None:
        self._database = database
        self._lane = lane
        self._history_limit = history_limit
        self._receipt = database.keys.of_partition(lane, f"receipt:{secrets.token_hex(8)}")
        self._number = 0

    async def commit(self, commit: Commit) -> bytes:
        """One of COMMITTED, CONFLICT and DAMAGED for each symbol."""
        self._number += 1
        keys, arguments = self._call(commit)
        redis = self._database.redis
        deadline = time.monotonic() + redis.timeout
        in_doubt = False
        while True:
            try:
                return await redis.run(_COMMIT, keys, arguments)
            except StoreError as error:
                if not (in_doubt or error.unanswered):
                    raise
                if in_doubt and time.monotonic() > deadline:
                    detail = "Redis stopped answering during the commit, which may or may not have been applied."
                    raise StoreError("outcome-unknown", f"{detail} A retry with seq is safe.") from error
                await asyncio.sleep(0.05 if in_doubt else 0)
                in_doubt = True

    def _call(self, commit: Commit) -> tuple[list[bytes], list[Argument]]:
        names, symbols = self._database.keys, commit.notice.symbols
        keys = [
            self._receipt,
            names.of_partition(self._lane, "commits"),
            *names.of_symbols(symbols, "record"),
            *names.of_symbols(symbols, "history"),
        ]
        arguments: list[Argument] = [
            self._number,
            names.channel("commits"),
            commit.notice.encode(self._lane),
            self._history_limit,
            commit.plan.tobytes(),
            commit.records,
            commit.entries,
        ]
        for owner, effect in commit.effects:
            keys.append(effect.key)
            arguments += (owner, len(effect.arguments), effect.command, *effect.arguments)
        return keys, arguments
