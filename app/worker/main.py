"""The worker process: jobs, scheduled refits and webhook deliveries, until SIGINT or SIGTERM."""

import asyncio
import signal
from importlib import import_module

from app.background import running
from app.logs import configure_logs
from app.services.core import open_core
from app.settings import Settings


def run(settings: Settings) -> None:
    configure_logs(settings.log_level)
    asyncio.run(_work(settings))


async def _work(settings: Settings) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with open_core(settings) as core:
        async with running(lambda: import_module("app.worker.webhooks").deliver_webhooks(core)):
            await stop.wait()
