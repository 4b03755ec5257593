"""What clients do with jobs: submit, follow, list and cancel them."""

import asyncio
import time
from collections import defaultdict
from contextlib import suppress

from app.problems import Problem, invalid, overloaded, too_large
from app.services.jobs.checks import Series, check_options, check_returns, checked_series
from app.services.jobs.orders import Order
from app.services.wiring import Services
from app.store.connection import StoreError
from app.store.job_keys import Pool
from app.store.jobs import Job, JobStore

_POLL_SECONDS = 1.0
_CANCEL_PATIENCE = 5.0
_MOST_FORECASTS = 1_000_000
_MOST_REPORTS = 100_000


class Jobs:
    def __init__(self, services: Services) -> None:
        self.store = JobStore(services.database, services.settings.job_ttl, services.settings.max_job_bytes)
        self._services = services
        self._settings = services.settings
        self._waiting: dict[bytes, set[asyncio.Event]] = defaultdict(set)
        self._stopping = False

    async def submit(self, order: Order, given: Series | list[str]) -> Job:
        """Check an order with its series or symbols, and queue it."""
        settings = self._settings
        if order.horizon > settings.max_horizon:
            raise invalid("/horizon", f"The horizon is at most {settings.max_horizon:,}, got {order.horizon:,}.")
        if isinstance(given, Series):
            if len(given.values) > settings.max_array:
                raise too_large(
                    f"{order.source} has {len(given.values):,} values: the limit is {settings.max_array:,}."
                )
            order, series = await asyncio.to_thread(checked_series, order, given)
            inputs = [series]
        else:
            inputs = order.pack_symbols(await self._checked_symbols(order, given))
        job_id = Pool.CLIENT.new_id()
        limits = settings.max_jobs, settings.max_job_bytes
        verdict = await self.store.submit(job_id, order.kind, order.encode(), inputs, *limits)
        if verdict == "jobs":
            raise overloaded(f"The queue is full: {settings.max_jobs:,} jobs are waiting or running.")
        if verdict == "bytes":
            raise overloaded(f"The queue is full: its series may take {settings.max_job_bytes:,} bytes in all.")
        return await self.read(job_id)

    async def read(self, job_id: str) -> Job:
        job = await self.store.read(job_id)
        if job is None:
            raise unknown_job(job_id)
        return job

    async def wait(self, job: Job, seconds: float) -> Job:
        """The job when it ends, or as it was last seen within `seconds`."""
        deadline, ended, name = time.monotonic() + seconds, asyncio.Event(), job.id.encode()
        self._waiting[name].add(ended)
        try:
            while job.is_open and seconds and not self._stopping:
                ended.clear()
                with suppress(StoreError):
                    job = await self.read(job.id)
                seconds = max(deadline - time.monotonic(), 0.0)
                if job.is_open and not self._stopping:
                    await pause(ended, min(seconds, _POLL_SECONDS))
            return job
        finally:
            self._waiting[name].remove(ended)
            if not self._waiting[name]:
                del self._waiting[name]

    async def cancel(self, job_id: str) -> Job:
        """Fits that are going live already are seen through, so the job may take a moment to end, and may succeed."""
        await self.store.cancel(job_id)
        return await self.wait(await self.read(job_id), _CANCEL_PATIENCE)

    async def recent(self, scheduled: bool, limit: int) -> list[Job]:
        """Newest first."""
        ids = await self.store.recent(Pool.SCHEDULED if scheduled else Pool.CLIENT, limit)
        jobs = [job for job_id in ids if (job := await self.store.read(job_id))]
        return sorted(jobs, key=lambda job: -job.created)[:limit]

    async def listen(self) -> None:
        """Wake those who wait for a job when it ends. Runs until cancelled."""
        await self.store.listen(self._wake)

    def stop_waiting(self) -> None:
        """Answer every wait now, with its job as it is, so that none holds up a shutdown."""
        self._stopping = True
        for job_id in self._waiting:
            self._wake(job_id)

    def _wake(self, job_id: bytes) -> None:
        for ended in self._waiting.get(job_id, ()):
            ended.set()

    async def _checked_symbols(self, order: Order, symbols: list[str]) -> list[str]:
        """One symbol's history is checked now. Of many, each gets its own result or error when its turn comes."""
        if order.symbol:
            kept = await self._services.symbols.kept_returns(order.symbol, order.last)
            await asyncio.to_thread(check_returns, order, kept.returns)
            return symbols
        most_kept = self._settings.max_history
        await asyncio.to_thread(check_options, order, min(order.last or most_kept, most_kept))
        symbols = await self._services.store.all_names() if "*" in symbols else list(dict.fromkeys(symbols))
        if not symbols:
            raise invalid("/symbols", "There is no symbol yet.")
        self._check_size(order, len(symbols))
        return symbols

    def _check_size(self, order: Order, symbols: int) -> None:
        if symbols > self._settings.max_job_symbols:
            raise too_large(f"A job takes at most {self._settings.max_job_symbols:,} symbols, got {symbols:,}.")
        if symbols * order.horizon > _MOST_FORECASTS:
            raise too_large(f"symbols × horizon is {symbols * order.horizon:,}: the limit is {_MOST_FORECASTS:,}.")
        reports = symbols * len(order.levels) * order.models
        if order.kind == "backtest" and reports > _MOST_REPORTS:
            raise too_large(f"symbols × models × levels is {reports:,}: the limit is {_MOST_REPORTS:,}.")


def unknown_job(job_id: str) -> Problem:
    return Problem(404, "unknown-job", f"There is no job {job_id!r:.60}. A job that has ended is kept for a time only.")


async def pause(event: asyncio.Event, seconds: float) -> None:
    """Wait until the event is set, or the time is up."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
