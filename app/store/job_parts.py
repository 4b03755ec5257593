"""What a worker does to the parts of jobs."""

import secrets
from dataclasses import dataclass, field
from typing import Any

import orjson

from app.store.connection import Argument, Script
from app.store.job_keys import RELEASED, Part, state_keys
from app.store.jobs import PIECE_BYTES, JobStore, piece_field

_OFFER = Script("job_offer")
_STEP = Script("job_step")


class Unwanted(Exception):
    """The part was cancelled, or another worker has finished it."""


@dataclass(frozen=True)
class Assignment:
    """A part as it is started. `starts` includes this time, and `draft` is what an earlier worker left."""

    starts: int
    request: bytes
    input: bytes
    draft: bytes | None


@dataclass
class Outcome:
    """How a part ended. `result` is JSON; the results of a job's parts are read with commas between them."""

    result: bytes
    fields: dict[str, Any] = field(default_factory=dict)
    """The job's `error` and `candidate`."""
    counts: dict[str, int] = field(default_factory=dict)
    """Added to the job's `succeeded` and `failed`."""
    totals: dict[str, int] = field(default_factory=dict)
    """Added to the deployment's figures."""


class PartStore:
    """Each step raises `Unwanted` if the part is no longer open."""

    def __init__(self, jobs: JobStore, patience: float) -> None:
        """A part that makes no step for `patience` seconds is offered again."""
        self._jobs = jobs
        self._patience = patience

    async def offer(self, count: int) -> list[Part]:
        members = await self._jobs.redis.run(_OFFER, [RELEASED], [count, self._patience])
        return [Part(job_id.decode(), int(number)) for job_id, number in (name.split(b":") for name in members)]

    async def start(self, part: Part) -> Assignment:
        return Assignment(*await self._step(part, "start"))

    async def hand_back(self, part: Part) -> None:
        """Take back the count of a start that ended through no fault of the job."""
        await self._step(part, "hand_back")

    async def report(self, part: Part, fraction: float) -> None:
        await self._step(part, "report", float(fraction))

    async def settle(self, part: Part, draft: bytes) -> bytes:
        """Store what the part is about to put live, and end the time to cancel it. Gives the first draft stored."""
        return await self._step(part, "draft", draft)

    async def finish(self, part: Part, outcome: Outcome) -> None:
        """Only the first worker to finish a part counts. Each writes its pieces under a token of its own."""
        token, size = secrets.token_hex(4), len(outcome.result)
        for start in range(0, size, PIECE_BYTES):
            piece = outcome.result[start : start + PIECE_BYTES]
            await self._step(part, "piece", piece_field(token.encode(), start), piece)
        fields = {name: orjson.dumps(value).decode() for name, value in outcome.fields.items()}
        fields[f"result:{part.number}"] = f"{token}:{size}"
        changes = map(orjson.dumps, (fields, outcome.counts, outcome.totals))
        await self._jobs.close(part.job_id, "finish", part.number, *changes)

    async def _step(self, part: Part, *step: Argument) -> Any:
        arguments: list[Argument] = [*part, self._jobs.channel, self._patience, *step]
        reply = await self._jobs.redis.run(_STEP, state_keys(part.job_id)[:4], arguments)
        if reply is None:
            raise Unwanted
        return reply
