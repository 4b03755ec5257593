"""Processes: children that are restarted when they die and never outlive the service, and a process's own limits."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_PR_SET_PDEATHSIG = 1
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_OPEN_FILES = 65_536
_SPARE_FILES = 128
_libc = ctypes.CDLL(None) if sys.platform == "linux" else None
_prctl = getattr(_libc, "prctl", None)

log = logging.getLogger(__name__)


def end_with_parent() -> None:
    """On Linux, have this process sent SIGTERM when the thread that started it ends, even by kill -9."""
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def reuse_large_buffers() -> None:
    """Have glibc keep freed buffers of a few megabytes. Mapping them anew was a quarter of a bulk request's time."""
    if mallopt := getattr(_libc, "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 8 << 20)
        mallopt(_M_TRIM_THRESHOLD, 32 << 20)


def allow_many_connections() -> None:
    """Raise the soft limit on open files, often 1,024 or 256, for this process and the children that it starts."""
    with suppress(ImportError, OSError, ValueError):
        import resource  # absent on Windows

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def room_for_connections() -> int:
    """How many lasting connections leave this process enough open files for Redis and for requests."""
    limit = os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else -1
    return max(limit - _SPARE_FILES, limit // 2) if limit > 0 else sys.maxsize


class Supervised:
    """A context manager that keeps a command running. `options` go to `subprocess.Popen`.

    The child has a process group of its own, so that Ctrl-C reaches only the service, which then stops things in order.
    """

    def __init__(self, name: str, command: Sequence[str], patience: float, **options: Any) -> None:
        self._name = name
        self._command = command
        self._patience = patience
        self._options = options
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self.exits = 0

    def __enter__(self) -> "Supervised":
        self.process = self._start()
        self._watcher = threading.Thread(target=self._watch, name=f"watch {self._name}", daemon=True)
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._stopping.set()
            self.process.terminate()
        self._watcher.join(self._patience)
        if self._watcher.is_alive():
            log.warning("The %s did not stop within %g s, and is killed", self._name, self._patience)
            self.process.kill()
            self._watcher.join()

    def _start(self) -> subprocess.Popen[bytes]:
        before = end_with_parent if _prctl else None
        return subprocess.Popen(
            self._command, stdin=subprocess.DEVNULL, process_group=0, preexec_fn=before, **self._options
        )

    def _watch(self) -> None:
        delay = 0.0
        while True:
            started = time.monotonic()
            status = self.process.wait()
            self.exits += 1
            if not self._stopping.is_set():
                log.warning("The %s ended with status %d, and is started again", self._name, status)
            delay = min(2 * delay + 0.1, 5.0) if time.monotonic() - started < 1.0 else 0.1
            self._stopping.wait(delay)
            with self._lock:
                if self._stopping.is_set():
                    return
                self.process = self._start()
