"""Work that runs beside the requests for as long as a process lives."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from app.store.connection import StoreError

Work = Callable[[], Awaitable[None]]

log = logging.getLogger(__name__)


@asynccontextmanager
async def running(*work: Work) -> AsyncIterator[None]:
    """Run each piece of work until it returns or the block ends. One that raises is started again."""
    tasks = [asyncio.create_task(_persist(start)) for start in work]
    try:
        yield
    finally:
        # Libraries can swallow a cancellation that meets one of their own time-outs, so repeat it.
        while pending := [task for task in tasks if task.cancel()]:
            await asyncio.wait(pending, timeout=2.0)


async def _persist(start: Work) -> None:
    while True:
        try:
            return await start()
        except StoreError as error:
            log.debug("Background work waits for Redis: %s", error.detail)
        except Exception:
            log.exception("Background work failed, and starts again")
        await asyncio.sleep(0.5)
