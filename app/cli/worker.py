"""volstream worker"""

import os
import time
from typing import Annotated

from typer import Option

from app.cli.errors import fail
from app.cli.options import settings_from

_THREAD_POOLS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LONGEST_WAIT = 120.0


def worker(
    redis_url: Annotated[
        str | None, Option(help="The service's Redis: redis://, rediss://, unix:// or redis+cluster://.")
    ] = None,
    threads: Annotated[int | None, Option(help="Fits to run at once. Default: one for each core.")] = None,
    after: Annotated[str | None, Option(hidden=True, help="The address of a service to wait for.")] = None,
) -> None:
    """Run fits, backtests and webhook deliveries for a service. Every setting is also a variable, VOLSTREAM_*."""
    settings = settings_from(redis_url=redis_url, job_threads=threads)
    if settings.redis_url is None:
        fail("give the service's Redis, by --redis-url or VOLSTREAM_REDIS_URL", 2)
    # Before numpy is imported, and before any thread is started: each takes the priority of its starter.
    for name in _THREAD_POOLS:
        os.environ.setdefault(name, "1")
    os.nice(settings.job_nice)
    if after:
        _wait_for(after)
    from app.store.database import CannotOpen
    from app.worker.main import run

    try:
        run(settings)
    except CannotOpen as error:
        fail(str(error))


def _wait_for(address: str) -> None:
    """Let a starting service have the processor. The kernels that it compiles are then in the cache for the worker."""
    from urllib.error import HTTPError
    from urllib.request import ProxyHandler, build_opener

    opener, deadline = build_opener(ProxyHandler({})), time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline:
        try:
            opener.open(f"{address}/readyz", timeout=_LONGEST_WAIT).close()
            return
        except HTTPError as refusal:
            if b"starting" not in refusal.read():
                return
        except OSError:
            return
        time.sleep(0.25)
