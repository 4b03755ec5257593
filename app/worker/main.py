"""The worker process: jobs, scheduled refits and webhook deliveries, until SIGINT or SIGTERM."""

import asyncio
import gc
import logging
import os
import signal
from functools import partial
from typing import NoReturn

from app.background import running
from app.logs import configure_logs
from app.processes import allow_many_connections
from app.services.jobs.schedules import Scheduler
from app.services.wiring import Services, open_services
from app.settings import Settings
from app.store.checks import check_store
from app.store.job_keys import RELEASED_NOTICE, Pool
from app.store.jobs import JobStore
from app.worker.kernels import COMMON_FITS, compile_fit, compile_loop_kernels
from app.worker.queue import Queue
from app.worker.quiet import quieten_docket
from app.worker.threads import WorkClock, on_thread
from app.worker.webhooks import deliver_webhooks

_GRACE_SECONDS = 3.0

log = logging.getLogger(__name__)


def run(settings: Settings) -> NoReturn:
    configure_logs(settings.log_level)
    quieten_docket()
    allow_many_connections()
    asyncio.run(_work_until_stopped(settings))
    _exit()


async def _work_until_stopped(settings: Settings) -> None:
    working = asyncio.create_task(_work(settings))
    loop = asyncio.get_running_loop()

    def stop() -> None:
        working.cancel()
        loop.call_later(_GRACE_SECONDS, _exit)

    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop)
    await asyncio.wait([working])
    if not working.cancelled():
        working.result()


async def _work(settings: Settings) -> None:
    async with open_services(settings) as services:
        await check_store(services.database, jobs=True)
        async with running(partial(deliver_webhooks, services)):
            await _run_jobs(services)


async def _run_jobs(services: Services) -> None:
    jobs = JobStore(services.database, services.settings.job_ttl, services.settings.max_job_bytes)
    queue, scheduler = Queue(services, jobs, WorkClock()), Scheduler(services, jobs)

    def hear(notice: bytes) -> None:
        if notice == RELEASED_NOTICE:
            queue.wake.set()
        elif Pool.of(notice.decode()) is Pool.SCHEDULED:
            scheduler.wake.set()

    await on_thread(compile_loop_kernels)
    gc.freeze()
    warm_up = [partial(_warm_up, queue)] if services.settings.job_warm_up else []
    async with running(queue.run, scheduler.run, partial(jobs.listen, hear), *warm_up):
        log.info("The worker takes jobs")
        await asyncio.Event().wait()


async def _warm_up(queue: Queue) -> None:
    for model, dist in COMMON_FITS:
        while True:
            await asyncio.sleep(1.0)
            if queue.idle:
                break
        await on_thread(partial(compile_fit, model, dist))


def _exit() -> NoReturn:
    """Leave at once. Python's own exit would wait for a backtest's threads, or pull LLVM from under a compilation."""
    logging.shutdown()
    os._exit(0)
