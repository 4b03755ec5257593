"""Tasks on threads, with one progress figure and one cancel."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from engine.control import Control

Task = Callable[[Control], Callable[[], None] | None]
"""Work for any thread. It may return a sequel: what must wait until the tasks before it are done."""

POLL_SECONDS = 0.1


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_order(tasks: Sequence[Task], threads: int, control: Control) -> None:
    """Run the tasks side by side, and their sequels in the order of the tasks, on the caller's thread.

    An error or a cancel stops the tasks that are running, and no thread outlives the call.
    """
    with ThreadPoolExecutor(threads, thread_name_prefix="backtest") as pool:
        controls = [Control() for _ in tasks]
        try:
            futures = deque(pool.submit(task, own) for task, own in zip(tasks, controls, strict=True))
            for index, own in enumerate(controls):
                future = futures.popleft()
                while wait([future], POLL_SECONDS).not_done:
                    control.report((index + own.progress) / len(tasks))
                if sequel := future.result():
                    sequel()
                control.report((index + 1) / len(tasks))
        finally:
            for own in controls:
                own.cancel()
            pool.shutdown(cancel_futures=True)
