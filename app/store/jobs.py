"""Submitting, reading and cancelling jobs."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from typing import Any

import orjson
from redis.exceptions import RedisClusterException, RedisError

from app.store.connection import Argument, Script, StoreError
from app.store.database import Database
from app.store.job_keys import CHANNEL, RUNNING, TOTALS, Pool, job_key, state_keys

PIECE_BYTES = 512 * 1024
"""Results move in pieces of this size, so that a large one holds up neither Redis nor an event loop."""

_SUBMIT = Script("job_submit")
_CLOSE = Script("job_close")
_DROP = Script("job_drop")
_FIELDS = (
    *("kind", "status", "progress", "parts", "succeeded", "failed"),
    *("created", "started", "ended", "request", "error", "candidate"),
)


@dataclass(frozen=True)
class Job:
    """A job's record, without its inputs and its result. Times are epoch seconds, or NaN."""

    id: str
    kind: str
    status: str
    progress: float
    parts: int
    succeeded: int
    failed: int
    created: float
    started: float
    ended: float
    request: dict[str, Any]
    error: dict[str, Any] | None
    candidate: dict[str, Any] | None

    @property
    def is_open(self) -> bool:
        return self.status in ("queued", "running")


@dataclass(frozen=True)
class Piece:
    """Where some bytes of a result are. `opens_part` marks the first piece of each part's JSON."""

    field: bytes
    size: int
    opens_part: bool


class JobStore:
    def __init__(self, database: Database, ttl: float, result_bytes: int) -> None:
        """An ended job is kept for `ttl` seconds, or until newer ones of its pool take up `result_bytes`."""
        self.redis = database.redis
        self.channel = database.keys.channel(CHANNEL)
        self._ttl = ttl
        self._result_bytes = result_bytes

    async def submit(
        self, job_id: str, kind: str, request: bytes, inputs: Sequence[bytes], most_jobs: int, most_bytes: int
    ) -> str:
        """Gives "queued", or the limit that the pool has met: "jobs" or "bytes"."""
        keys = state_keys(job_id)[:3]
        arguments: list[Argument] = [job_id, self.channel, most_jobs, most_bytes, kind, request, *inputs]
        return (await self.redis.run(_SUBMIT, keys, arguments)).decode()

    async def read(self, job_id: str) -> Job | None:
        kind, status, progress, *rest = await self.redis.read("HMGET", job_key(job_id), *_FIELDS)
        if kind is None:
            return None
        parts, succeeded, failed = (int(value or 0) for value in rest[:3])
        created, started, ended = (float(value or "nan") for value in rest[3:6])
        request, error, candidate = (orjson.loads(value or b"null") for value in rest[6:])
        state = (job_id, kind.decode(), status.decode(), float(progress))
        return Job(*state, parts, succeeded, failed, created, started, ended, request, error, candidate)

    async def pieces(self, job: Job) -> list[Piece]:
        """The pieces of the results of the job's finished parts, in order."""
        pointers = await self.redis.read("HMGET", job_key(job.id), *(f"result:{part}" for part in range(job.parts)))
        pieces = []
        for token, size in (pointer.split(b":") for pointer in pointers if pointer):
            for start in range(0, int(size), PIECE_BYTES):
                pieces.append(Piece(piece_field(token, start), min(PIECE_BYTES, int(size) - start), start == 0))
        return pieces

    async def contents(self, job: Job, pieces: Sequence[Piece]) -> AsyncIterator[bytes | None]:
        """Each piece's bytes, or None once the job has expired."""
        batch, size = [], 0
        for piece in pieces:
            batch.append(piece.field)
            size += piece.size
            if size >= PIECE_BYTES or piece is pieces[-1]:
                for content in await self.redis.read("HMGET", job_key(job.id), *batch):
                    yield content
                batch, size = [], 0

    async def recent(self, pool: Pool, limit: int) -> list[str]:
        """The ids of the pool's open jobs, and of the last that ended."""
        open_ids = await self.redis.read("HKEYS", pool.open_key)
        ended = await self.redis.read("LRANGE", pool.ended_key, -limit, -1)
        return list(dict.fromkeys(entry.decode().partition(":")[0] for entry in (*open_ids, *ended)))

    async def close(self, job_id: str, *step: Argument) -> None:
        """Run a step of job_close.lua."""
        pool = Pool.of(job_id)
        arguments: list[Argument] = [job_id, self.channel, round(self._ttl * 1000), pool.value, *step]
        if await self.redis.run(_CLOSE, state_keys(job_id), arguments):
            await self._trim(pool)

    async def cancel(self, job_id: str) -> None:
        await self.close(job_id, "cancel")

    async def figures(self) -> dict[str, int]:
        """`queued` and `running`, and all-time counts named job:KIND:STATUS and fit:OUTCOME."""
        running = await self.redis.read("SCARD", RUNNING)
        open_jobs = sum([await self.redis.read("HLEN", pool.open_key) for pool in Pool])
        totals = await self.redis.read("HGETALL", TOTALS)
        counts = {name.decode(): int(count) for name, count in totals.items()}
        return counts | {"queued": max(open_jobs - running, 0), "running": running}

    async def listen(self, hear: Callable[[bytes], None]) -> None:
        """Pass on each notice until cancelled. Notices can be lost, so whoever waits for one must also poll."""
        try:
            async with AsyncExitStack() as stack:
                async with asyncio.timeout(self.redis.timeout):
                    pubsub = await stack.enter_async_context(self.redis.subscription(self.channel))
                async for message in pubsub.listen():
                    if message["type"] == "message":
                        hear(message["data"])
        except (RedisError, RedisClusterException, OSError) as error:
            raise StoreError("store-unavailable", "The notices of jobs were cut off.") from error

    async def _trim(self, pool: Pool) -> None:
        while int(await self.redis.read("HGET", TOTALS, f"bytes:{pool}") or 0) > self._result_bytes:
            oldest = await self.redis.read("LINDEX", pool.ended_key, 0) or b""
            keys = [job_key(oldest.decode().partition(":")[0]), pool.ended_key, TOTALS]
            if not await self.redis.run(_DROP, keys, [oldest, pool.value]):
                return


def piece_field(token: bytes, start: int) -> bytes:
    return b"piece:%s:%d" % (token, start // PIECE_BYTES)
