"""Portfolios' speed and memory: against a refitted DCC, against a single tick's latency, and against ticks alone."""

import argparse
import socket
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import multiarch
import numpy as np
import orjson
import psutil
from websockets.sync.client import connect

import engine
from benchmarks import data
from benchmarks.load import bulk_requests, drive, names, request, single_requests, volstream
from benchmarks.panels import percent_returns
from benchmarks.timing import race
from engine.kernel import Matrix

DAY = 86_400
ROUNDS = 60


def simulated(periods: int, count: int) -> Matrix:
    draws = np.random.default_rng(count).standard_t(6, (periods, count + 1))
    return 0.006 * (draws[:, :1] + draws[:, 1:])


def state_bytes(returns: Matrix) -> int:
    """Of the arrays that a process keeps for a book: those of its closed periods, and of its open one."""
    book = engine.portfolio(returns, np.ones(returns.shape[1])).book
    return sum({id(part): part.nbytes for part in book.arrays + book.fork().arrays}.values())


def against_dcc() -> None:
    returns = percent_returns("dow30_prices") if data.REFERENCE.is_dir() else 100.0 * simulated(4000, 30)
    ours = race({"ours": lambda: engine.portfolio(returns, np.resize([2.0, -1.0], 30))})["ours"]
    multiarch.DCC(returns[:300, :2], vol="gjr", mean="zero", dist="t").fit(se=None)  # compiles its kernels
    started = time.perf_counter()
    multiarch.rolling_forecast(returns, 1000, refit_every=250, vol="gjr", mean="zero", dist="t")
    theirs = time.perf_counter() - started
    print(f"4,000 days of 30 assets: {1e3 * ours:.1f} ms; DCC {theirs:.1f} s; {theirs / ours:,.0f} times as fast")


class Book:
    """A stored book of new symbols with a past of daily returns, and a bare connection to time requests on."""

    def __init__(self, service: Any, count: int, past: int) -> None:
        self.name, self.symbols = f"book-{count}", [f"{count}-{name}" for name in names(count)]
        self._returns, self._day = simulated(past + ROUNDS, count), past
        for symbol, column in zip(self.symbols, self._returns[:past].T, strict=True):
            service.push(symbol, returns=column.tolist(), times=list(range(DAY, DAY * (past + 1), DAY)))
        process, positions = psutil.Process(service.process.pid), np.resize([2e4, -1e4], count).tolist()
        body = {"positions": dict(zip(self.symbols, positions, strict=True))}
        before, started = process.memory_info().rss, time.perf_counter()
        service.client.put(f"/v1/portfolios/{self.name}", json=body).raise_for_status()
        self.created_in, self.growth = time.perf_counter() - started, process.memory_info().rss - before
        self.kept = state_bytes(self._returns[:past])
        self._port = service.port

    @contextmanager
    def connected(self) -> Iterator[None]:
        with socket.create_connection(("127.0.0.1", self._port)) as self._socket:
            yield

    def call(self, path: str, body: Any) -> float:
        """Seconds from sending a request to having its reply. `sent` is when."""
        content = request(path, body)
        self.sent = time.perf_counter()
        self._socket.sendall(content)
        head, _, rest = self._socket.recv(1 << 20).partition(b"\r\n\r\n")
        if not head.startswith(b"HTTP/1.1 200"):
            raise RuntimeError(f"unexpected reply: {head!r} {rest[:300]!r}")
        left = int(head.partition(b"content-length: ")[2].split()[0]) - len(rest)
        while left:
            left -= len(self._socket.recv(left))
        return time.perf_counter() - self.sent

    def period(self, subscriber: Any) -> float:
        """Tick all members but one together, then the last: seconds from that tick to the subscriber's message."""
        *others, last = self._returns[self._day].tolist()
        self._day += 1
        body = {"symbols": self.symbols[:-1], "returns": others, "times": [self._day * DAY] * len(others)}
        self.call("/v1/ticks?reply=compact", body)
        self.call(f"/v1/symbols/{self.symbols[-1]}/ticks", {"return": last, "time": self._day * DAY})
        text = subscriber.recv(60)
        took = time.perf_counter() - self.sent
        if len(orjson.loads(text)["contributions"]) != len(self.symbols):
            raise RuntimeError(f"unexpected message: {text[:300]}")
        return took


def latency(sizes: dict[int, int]) -> None:
    with volstream(["ALONE"]) as service:
        Book(service, 2, 50)  # loads the kernels
        for count, past in sizes.items():
            book, ticks, periods, trades = Book(service, count, past), [], [], []
            with book.connected(), connect(f"ws://127.0.0.1:{service.port}/v1/stream", proxy=None) as subscriber:
                subscriber.send(orjson.dumps({"op": "subscribe", "portfolios": [book.name]}).decode())
                subscriber.recv(60), subscriber.recv(60)
                for step in range(ROUNDS):
                    ticks.append(book.call("/v1/symbols/ALONE/ticks", {"return": 0.01 * (-1) ** step}))
                    periods.append(book.period(subscriber))
                    trades.append(book.call("/v1/risk", {"portfolio": book.name, "trade": {book.symbols[0]: step + 1}}))
            tick, period, trade = (1e3 * statistics.median(times) for times in (ticks, periods, trades))
            print(
                f"{count:5,} members, {past:,} days: a tick {tick:.2f} ms; to the subscriber {period:.2f} ms "
                f"({period / tick:.1f} times); what-if {trade:.2f} ms ({trade / tick:.1f} times); made in "
                f"{book.created_in:.1f} s; state {book.kept / 2**20:.1f} MB, process grew {book.growth / 2**20:.0f} MB"
            )


def throughput(seconds: float) -> None:
    """Two services take turns. In one, 300 of the 1,000 symbols are in ten books, and every tick is a period."""
    symbols = names(1000)
    with volstream(symbols) as alone, volstream(symbols) as followed:
        for book in range(10):
            body = {"positions": dict.fromkeys(symbols[book::10][:30], 1e4)}
            followed.client.put(f"/v1/portfolios/{book}", json=body).raise_for_status()
        # Bulk requests on one connection keep the counts of the symbols' ticks level.
        for title, requests, connections in (
            ("bulk", bulk_requests(symbols), 1),
            ("single", single_requests(symbols), 64),
        ):
            ratios = []
            for _ in range(5):
                rates = []
                for service in (alone, followed):
                    rates.append(drive(service.port, requests, connections, seconds).per_second)
                    seqs = [item["seq"] for item in service.client.get("/v1/portfolios").json()["items"]]
                    for book in range(len(seqs)):  # so that no catching up falls into the other service's turn
                        service.client.get(f"/v1/portfolios/{book}/forecast").raise_for_status()
                behind = followed.client.get("/v1/portfolios/0/forecast").json()["seq"] - min(seqs)
                ratios.append(rates[1] / rates[0])
            print(f"{title} ticks with ten portfolios: {statistics.median(ratios):.2f} of the rate with none", end="")
            print(f" ({rates[0]:,.0f} requests/s); at most {behind} periods behind as the load ended")


def main() -> None:
    parts = {
        "engine": against_dcc,
        "latency": lambda: latency({30: 4000, 500: 2000}),
        "memory": lambda: latency({300: 4000, 1000: 2000}),
        "throughput": lambda: throughput(2.0),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(parts), help="may repeat; by default all run")
    for name in parser.parse_args().only or parts:
        parts[name]()


if __name__ == "__main__":
    main()
