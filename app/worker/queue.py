"""The worker's end of the queue.

A job's record says which of its parts are ready. A worker with a free thread offers them to the docket, which hands
each to one worker under a lease, and to another when that lease runs out. The docket carries only ids, and a part
that it loses is offered again.
"""

import asyncio
import logging
from contextlib import nullcontext, suppress
from datetime import timedelta
from functools import partial

from docket import CurrentExecution, Docket, Execution, Worker
from redis.exceptions import RedisClusterException, RedisError

from app.background import running
from app.services.jobs.service import pause
from app.services.wiring import Services
from app.store.connection import StoreError
from app.store.job_keys import DOCKET, RELEASED, Part
from app.store.job_parts import PartStore, Unwanted
from app.store.jobs import JobStore
from app.worker.attempt import Attempt, patiently
from app.worker.threads import WorkClock
from engine.backtesting.pool import usable_cores

_POLL_SECONDS = 1.0
_DELIVERY = CurrentExecution()

log = logging.getLogger(__name__)


class Queue:
    def __init__(self, services: Services, jobs: JobStore, clock: WorkClock) -> None:
        self.wake = asyncio.Event()
        self._services = services
        self._clock = clock
        self._parts = PartStore(jobs, patience=2.0 * services.settings.job_lease)
        self._threads = services.settings.job_threads or usable_cores()
        self._working: dict[Part, asyncio.Task[None]] = {}
        self._one_suspect = asyncio.Lock()
        self._leaving = False

    @property
    def idle(self) -> bool:
        return not self._working

    async def run(self) -> None:
        """Work on jobs until cancelled, and then hand back those under way.

        The docket's own connections would stay with a primary that hangs or has stepped down, so each primary gets a
        new docket. The parts under way go on meanwhile.
        """
        servers = self._services.database.redis.servers
        try:
            while True:
                node = servers.holder(RELEASED)
                async with running(partial(self._consume, servers.address.url_by(node.name))):
                    try:
                        await node.retired.wait()
                    finally:
                        self._leaving = not node.retired.is_set()
                await asyncio.sleep(_POLL_SECONDS / 10)
        finally:
            if working := list(self._working.values()):
                for task in working:
                    if not task.cancelling():
                        task.cancel()
                await asyncio.wait(working)

    async def _consume(self, url: str) -> None:
        docket = Docket(DOCKET, url, timedelta(seconds=30), execution_ttl=timedelta(0))
        docket.tasks.clear()
        docket.register(self.run_part)
        worker = Worker(
            docket,
            concurrency=self._threads,
            redelivery_timeout=timedelta(seconds=self._services.settings.job_lease),
            reconnection_delay=timedelta(seconds=0.5),
            minimum_check_interval=timedelta(seconds=0.5),
            scheduling_resolution=timedelta(hours=1),
            schedule_automatic_tasks=False,
        )
        async with docket, worker, running(partial(self._offer, docket)):
            consuming = asyncio.create_task(worker.run_forever())
            try:
                await asyncio.shield(consuming)
            finally:
                # In this order, the docket takes the parts for interrupted, not for cancelled, and passes them on.
                for task in (consuming, *(self._working.values() if self._leaving else ())):
                    task.cancel()
                await asyncio.wait([consuming])

    async def run_part(self, job_id: str, number: int, delivery: Execution = _DELIVERY) -> None:
        """The docket's one task."""
        part = Part(job_id, number)
        if part not in self._working:  # a lease that ran out, as while Redis was down, can bring a part back here
            self._working[part] = asyncio.create_task(self._work(part, delivery.redelivered))
        await asyncio.shield(self._working[part])

    async def _work(self, part: Part, suspect: bool) -> None:
        """Parts whose worker died run one at a time, so that the one that killed it does not take the others along."""
        try:
            async with self._one_suspect if suspect else nullcontext():
                await self._attempt(part)
        except Unwanted:
            log.debug("A job was cancelled, or finished elsewhere", extra={"fields": {"job": part.job_id}})
        finally:
            del self._working[part]
            self.wake.set()

    async def _attempt(self, part: Part) -> None:
        assignment = await patiently(partial(self._parts.start, part))
        fields = {"job": part.job_id, "part": part.number, "attempt": assignment.starts}
        log.log(logging.WARNING if assignment.starts > 1 else logging.DEBUG, "Starting a job", extra={"fields": fields})
        try:
            await Attempt(self._services, self._parts, self._clock, part, assignment).run()
        except asyncio.CancelledError:
            with suppress(StoreError, Unwanted):
                await self._parts.hand_back(part)
            raise

    async def _offer(self, docket: Docket) -> None:
        while True:
            self.wake.clear()
            if (free := self._threads - len(self._working)) > 0:
                for job_id, number in await self._parts.offer(free):
                    # The key makes a second offer of a part harmless. A failed offer is made again later.
                    with suppress(RedisError, RedisClusterException):
                        await docket.add("run_part", key=f"{job_id}:{number}")(job_id, number)
            await pause(self.wake, _POLL_SECONDS)
