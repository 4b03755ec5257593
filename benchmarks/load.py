"""A closed-loop HTTP load on loopback, light enough to leave the server a core, and the servers to put it on."""

import asyncio
import functools
import itertools
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import httpx
import numpy as np
import orjson
import uvloop

from benchmarks.data import packaged_returns
from tests.harness.processes import eventually, free_ports
from tests.harness.service import Service

_LENGTH = re.compile(rb"content-length: (\d+)")


@dataclass(frozen=True)
class Load:
    per_second: float
    p50: float  # milliseconds
    p99: float

    def __str__(self) -> str:
        return f"{self.per_second:9,.0f} requests/s   p50 {self.p50:7.2f} ms   p99 {self.p99:7.2f} ms"


def request(path: str, body: Any) -> bytes:
    content = orjson.dumps(body)
    head = (
        f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: {len(content)}"
    )
    return head.encode() + b"\r\n\r\n" + content


def names(count: int) -> list[str]:
    return [f"SYM{index:06d}" for index in range(count)]


def draws(count: int, seed: int = 0) -> list[float]:
    """Real daily returns in random order."""
    return np.random.default_rng(seed).choice(_real_returns(), count).round(6).tolist()


def single_requests(symbols: Sequence[str]) -> list[bytes]:
    """Requests of one tick that go round the symbols."""
    pairs = zip(itertools.cycle(symbols), draws(max(100_000, 20 * len(symbols))))
    return [request(f"/v1/symbols/{symbol}/ticks", {"return": value}) for symbol, value in pairs]


def bulk_requests(symbols: Sequence[str], columnar: bool = True) -> list[bytes]:
    """Requests of a tick for each of 1,000 symbols, which go round the symbols."""
    requests = []
    for seed, start in zip(range(200), itertools.cycle(range(0, len(symbols), 1000))):
        chosen = symbols[start : start + 1000]
        values = draws(len(chosen), seed)
        if columnar:
            requests.append(request("/v1/ticks?reply=compact", {"symbols": chosen, "returns": values}))
        else:
            rows = [{"symbol": symbol, "return": value} for symbol, value in zip(chosen, values, strict=True)]
            requests.append(request("/v1/ticks", {"ticks": rows}))
    return requests


def drive(port: int, requests: Iterable[bytes], connections: int, seconds: float, pause: float = 0.0) -> Load:
    """Each connection sends its next request `pause` seconds after a reply. Any status but 200 is an error.

    A list of requests is gone round. An iterator goes on from where it was.
    """
    endless = requests if isinstance(requests, Iterator) else itertools.cycle(requests)
    return uvloop.run(_drive(port, endless, connections, seconds, pause))


def take_turns(ports: Sequence[int], requests: Sequence[bytes], seconds: float) -> Load:
    """One request at a time, each to the next of the ports."""
    latencies: list[float] = []
    for port, content in zip(itertools.cycle(ports), itertools.cycle(requests)):
        latencies.append(drive(port, [content], 1, 0.0).p50)
        if sum(latencies) > 1e3 * seconds:
            break
    p50, p99 = np.percentile(latencies, [50, 99])
    return Load(1e3 * len(latencies) / sum(latencies), p50, p99)


@contextmanager
def volstream(symbols: Sequence[str] = (), **settings: Any) -> Iterator[Any]:
    """A service with the default model and durability, whose symbols are past their warm-up."""
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), **settings) as service:
        for seed, start in itertools.product(range(40), range(0, len(symbols), 1000)):
            chosen = symbols[start : start + 1000]
            body = {"symbols": chosen, "returns": draws(len(chosen), seed)}
            service.client.post("/v1/ticks?reply=compact", json=body).raise_for_status()
        yield service


@contextmanager
def baseline() -> Iterator[int]:
    """The port of benchmarks.noop."""
    (port,) = free_ports(1)
    with subprocess.Popen([sys.executable, "-m", "benchmarks.noop", str(port)]) as process:
        try:
            eventually(lambda: httpx.get(f"http://127.0.0.1:{port}/", trust_env=False), ignoring=httpx.TransportError)
            yield port
        finally:
            process.terminate()


@functools.cache
def _real_returns() -> np.ndarray:
    return packaged_returns() / 100


async def _drive(port: int, requests: Iterator[bytes], connections: int, seconds: float, pause: float) -> Load:
    loop = asyncio.get_running_loop()
    latencies: list[float] = []
    clients = [_Client(requests, latencies, pause) for _ in range(connections)]
    for client in clients:
        await loop.create_connection(lambda client=client: client, "127.0.0.1", port)  # type: ignore[misc]
    started = time.perf_counter()
    for client in clients:
        client.start(started + seconds)
    await asyncio.wait_for(asyncio.gather(*(client.done for client in clients)), seconds + 60)
    p50, p99 = np.percentile(latencies, [50, 99]) * 1e3
    return Load(len(latencies) / (time.perf_counter() - started), p50, p99)


class _Client(asyncio.Protocol):
    def __init__(self, requests: Iterator[bytes], latencies: list[float], pause: float) -> None:
        self._requests = requests
        self._latencies = latencies
        self._pause = pause
        self._head = b""
        self._left: int | None = None
        self.done: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def start(self, deadline: float) -> None:
        self._deadline = deadline
        self._send()

    def data_received(self, data: bytes) -> None:
        if self._left is None:
            head, ended, data = (self._head + data).partition(b"\r\n\r\n")
            self._head = b"" if ended else head
            if not ended:
                return
            length = _LENGTH.search(head)
            if length is None or not head.startswith(b"HTTP/1.1 200"):
                self._transport.close()
                return self.done.set_exception(RuntimeError(f"unexpected reply: {head!r} {data[:300]!r}"))
            self._left = int(length[1])
        self._left -= len(data)
        if self._left == 0:
            self._left = None
            self._answered()

    def _answered(self) -> None:
        now = time.perf_counter()
        self._latencies.append(now - self._sent)
        if now > self._deadline:
            self._transport.close()
            self.done.set_result(None)
        elif self._pause:
            asyncio.get_running_loop().call_later(self._pause, self._send)
        else:
            self._send()

    def _send(self) -> None:
        self._sent = time.perf_counter()
        self._transport.write(next(self._requests))
