"""Scheduled refits: turning the symbols that are due into jobs, and a symbol's schedule into an order."""

import asyncio
import random
from dataclasses import replace
from typing import Any

from app.problems import Problem
from app.services.jobs.orders import Order
from app.services.jobs.service import pause
from app.services.symbols.specs import versions
from app.services.wiring import Services
from app.store.jobs import JobStore
from app.store.refits import DueRefits
from app.store.symbols import Snapshot
from engine.fitting.registry import request_like
from engine.online.registry import FIXED_MODELS

SCHEDULED = Order("fit", "schedule", apply=True)
MOST_OPEN = 2
"""A job has one part waiting at most, so a client's job never queues behind more scheduled parts than this."""

_POLL_SECONDS = 0.5


class Scheduler:
    """Every worker runs one. They may all handle the same batch, since its job's id is stored with it."""

    def __init__(self, services: Services, jobs: JobStore) -> None:
        self.wake = asyncio.Event()
        self._due = DueRefits(services.database)
        self._jobs = jobs
        self._most_bytes = services.settings.max_job_bytes

    async def run(self) -> None:
        while True:
            self.wake.clear()
            partitions = await self._due.partitions()
            random.shuffle(partitions)  # so that no partition is always last in line
            for partition in partitions:
                if not await self._advance(partition):
                    break
            await pause(self.wake, _POLL_SECONDS)

    async def _advance(self, partition: int) -> bool:
        """See that the partition's batch has a job. False if there is no room for one."""
        batch = await self._due.take(partition)
        if batch and (job := await self._jobs.read(batch.job_id)):
            batch = None if job.is_open else await self._due.take(partition, ended=job.id)
        if batch is None:
            return True
        job_input = SCHEDULED.kind, SCHEDULED.encode(), SCHEDULED.pack_symbols(batch.symbols)
        return await self._jobs.submit(batch.job_id, *job_input, MOST_OPEN, self._most_bytes) == "queued"


def scheduled_order(symbol: str, snapshot: Snapshot) -> Order:
    """What the symbol's schedule asks for now."""
    options = {name: value for name, value in require_schedule(symbol, snapshot).items() if name != "every"}
    last = options.pop("window", None)
    return replace(SCHEDULED, options=options or _like_serving(snapshot), last=last)


def require_schedule(symbol: str, snapshot: Snapshot) -> dict[str, Any]:
    if not snapshot.profile.get("refit"):
        raise Problem(409, "schedule-ended", f"The refits of {symbol!r} were ended after this one fell due.")
    return snapshot.profile["refit"]


def _like_serving(snapshot: Snapshot) -> dict[str, Any]:
    """The options that fit the serving model anew, read off its parameters. A model that learns by itself has none."""
    serving = versions(snapshot)[-1]
    return request_like(serving["model"], serving["params"]) if serving["model"] in FIXED_MODELS else {}
