"""Computations on threads of their own, with a time limit that leaves out the time spent compiling."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from numba.core import event

Result = TypeVar("Result")


class WorkClock(event.Listener):
    """Seconds that stand still while any thread compiles a kernel, or waits to: numba has one lock for all."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._compiling = 0
        self._stopped_at = self._left_out = 0.0
        event.register("numba:compiler_lock", self)

    def now(self) -> float:
        with self._lock:
            return (self._stopped_at if self._compiling else time.monotonic()) - self._left_out

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if not self._compiling:
                self._stopped_at = time.monotonic()
            self._compiling += 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._compiling -= 1
            if not self._compiling:
                self._left_out += time.monotonic() - self._stopped_at


def on_thread(work: Callable[[], Result]) -> asyncio.Future[Result]:
    """Start `work` on a thread that nothing waits for at exit, since a compilation cannot be interrupted."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="job", daemon=True).start()
    return asyncio.wrap_future(outcome)
