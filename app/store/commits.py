"""Atomic commits to symbols' histories and records, each applied at most once."""

import asyncio
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.store import appends
from app.store.connection import Argument, Script, StoreError
from app.store.database import Database
from app.store.errors import SlotMoving
from app.store.layout import PORTFOLIO_PREFIX
from app.store.notices import CHANNEL, Notice
from app.store.servers.transaction import Body, packed
from engine.kernel import Indices, is_compiled

COMMITTED, CONFLICT, DAMAGED, HELD = b"ycxh"

ANY_STAMP = b"*"

_COMMIT, _SOLE_WRITER = Script("commit"), Script("sole_writer")
_FEWEST_APPENDS = 128
_RETRY = "A retry with seq is safe."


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
    names the `rules_stamp` that it was worked out under, and gives way to a hold on the lane. It also says, in
    `written`, which of the committer's commits each row follows: that one's number or a lower one, and 0 for none.
    """

    notice: Notice
    plan: bytes
    checkpoints: list[Checkpoint]
    effects: list[tuple[int, Effect]] = field(default_factory=list)
    rules_stamp: bytes = ANY_STAMP
    written: Indices | None = None
    on_send: Callable[[], None] = lambda: None


class Committer:
    """Sends one lane's commits, one at a time.

    Redis keeps a receipt of the last one, so a commit whose reply was lost can be sent again: it either runs for the
    first time, or answers as it did before.

    Redis also notes since which commit one committer has been the lane's only writer. A history that it has written
    since must end as it left it, so a large commit appends to those without looking.
    """

    def __init__(self, database: Database, lane: int, history_limit: int) -> None:
        self._database = database
        self._lane = lane
        self._history_limit = history_limit
        self._id = secrets.token_hex(8)
        names = (f"receipt:{self._id}", "commits", "rules-stamp", "hold", "writer")
        self._lane_keys = [database.keys.of_partition(lane, name) for name in names]
        self.number = 0
        self._last_written = 0

    async def commit(self, commit: Commit) -> bytes:
        """One of COMMITTED, CONFLICT, DAMAGED and HELD for each symbol, once the replicas have them too."""
        try:
            return await self._commit_with_receipt(commit)
        except SlotMoving:
            if len(commit.notice.symbols) > 1:
                raise
        return await self._commit_apart(commit)

    async def _commit_with_receipt(self, commit: Commit) -> bytes:
        self.number += 1
        redis = self._database.redis
        deadline = time.monotonic() + redis.timeout
        in_doubt = False
        while True:
            try:
                answer = None if in_doubt else await self._commit_by_appending(commit)
                answer = answer or await redis.run(
                    _COMMIT, *self._call(commit, self.number), replicated=True, patient=False, on_send=commit.on_send
                )
                if COMMITTED in answer:
                    self._last_written = self.number
                return answer
            except StoreError as error:
                if not (in_doubt or (error.unanswered and error.sent)):
                    raise
                if in_doubt and time.monotonic() > deadline:
                    raise _outcome_unknown() from error
                await asyncio.sleep(0.05 if in_doubt else 0)
                in_doubt = True

    async def _commit_by_appending(self, commit: Commit) -> bytes | None:
        """None if the commit is still to be made, with every row checked."""
        redis, names, written = self._database.redis, self._database.keys, commit.written
        if written is None or written.size < _FEWEST_APPENDS or redis.clustered or not is_compiled(appends.split_rows):
            return None
        if np.count_nonzero(written) < _FEWEST_APPENDS:
            return None
        made: list[appends.Appends] = []

        def body_for(since: int) -> Body | None:
            if not since or np.count_nonzero(sure := written >= since) < _FEWEST_APPENDS:
                return None
            made.append(taken := appends.split(commit.plan, names.of_symbols(commit.notice.symbols, "history"), sure))
            keys, arguments = self._call(commit, self.number, taken)
            commit.on_send()
            return taken.commands + packed("EVAL", _COMMIT.source, len(keys), *keys, *arguments), taken.rows.size + 1

        watched, facts = self._lane_keys[2:], (names.channel(CHANNEL), commit.rules_stamp, self._last_name())
        replies = await redis.transact(watched, packed("EVAL", _SOLE_WRITER.source, 3, *watched, *facts), body_for)
        if replies is None:
            return None
        if isinstance(answer := replies.pop(), Exception):
            raise StoreError("outcome-unknown", f"Redis made only a part of the commit: {answer}. {_RETRY}")
        return made[0].verdicts(answer, replies, CONFLICT)

    async def _commit_apart(self, commit: Commit) -> bytes:
        """While its slot migrates, commit one symbol without the lane's keys, which may be on the other node."""
        redis, (_, counter, stamp, *_) = self._database.redis, self._lane_keys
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

    def _last_name(self) -> str:
        return f"{self._id}:{self._last_written}"

    def _call(
        self, commit: Commit, number: int, taken: appends.Appends | None = None
    ) -> tuple[list[bytes], list[Argument]]:
        names, symbols = self._database.keys, commit.notice.symbols
        last_name = "" if symbols[0].startswith(PORTFOLIO_PREFIX) else self._last_name()
        if taken:
            symbols = [symbols[row] for row in np.flatnonzero(taken.marks == appends.CHECKED).tolist()]
        keys = (self._lane_keys if number else []) + names.of_symbols(symbols, "history")
        keys += names.of_symbols([checkpoint.symbol for checkpoint in commit.checkpoints], "record")
        arguments: list[Argument] = [
            number,
            names.channel(CHANNEL),
            commit.notice.encode(self._lane),
            self._history_limit,
            len(symbols),
            commit.rules_stamp,
            taken.plan if taken else commit.plan,
            taken.marks.tobytes() if taken else b"",
            last_name,
        ]
        for checkpoint in commit.checkpoints:
            arguments += checkpoint.digest, checkpoint.blob
        for owner, effect in commit.effects:
            keys.append(effect.key)
            arguments += (owner, len(effect.arguments), effect.command, *effect.arguments)
        return keys, arguments


def _outcome_unknown() -> StoreError:
    detail = "Redis stopped answering during the commit, which may or may not have been applied."
    return StoreError("outcome-unknown", f"{detail} {_RETRY}")
