"""Ports, waiting, and ending the processes that a test started."""

import socket
import time
from contextlib import ExitStack

import psutil


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def eventually(check, timeout=60.0, ignoring=()):
    """The first true result of `check`."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            if result := check():
                return result
        except ignoring:
            if time.monotonic() > deadline:
                raise
        assert time.monotonic() < deadline, f"still not so after {timeout} s"
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
