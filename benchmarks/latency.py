"""Delivery to 1,000 subscribers of one symbol, and a tick's latency while a fit runs."""

import asyncio
import time
from collections.abc import Sequence
from typing import Any

import httpx
import numpy as np
import orjson
import uvloop
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.load import Load, draws, drive, names, single_requests, volstream
from tests.harness.processes import eventually

SUBSCRIBERS = 1000
TICKS = 200
TICK_SECONDS = 0.1


async def fan_out(service: Any) -> Sequence[float]:
    """Seconds from sending each tick to each subscriber's having read it."""
    url = f"ws://127.0.0.1:{service.port}/v1/stream?symbols=FAN"
    sockets = [await connect(url, proxy=None) for _ in range(SUBSCRIBERS)]
    listening = asyncio.gather(*map(_listen, sockets))
    sent = []
    async with httpx.AsyncClient(base_url=service.url, trust_env=False) as client:
        for value in draws(TICKS):
            await asyncio.sleep(TICK_SECONDS)
            sent.append(time.perf_counter())
            (await client.post("/v1/symbols/FAN/ticks", json={"return": value})).raise_for_status()
    arrivals = await asyncio.wait_for(listening, 60)
    await asyncio.gather(*(socket.close() for socket in sockets))
    return (np.array(arrivals) - sent).ravel().tolist()


async def _listen(socket: ClientConnection) -> list[float]:
    await socket.recv()
    arrivals = []
    for seq in range(1, TICKS + 1):
        message = orjson.loads(await socket.recv())
        arrivals.append(time.perf_counter())
        if (message["type"], message.get("seq")) != ("forecast", seq):
            raise RuntimeError(f"expected forecast {seq}, got {message}")
    return arrivals


def beside_a_fit(service: Any, requests: Sequence[bytes]) -> tuple[Load, Load]:
    """The median of five rounds of light load with the worker idle, and of five while it fits."""
    fit = {"returns": draws(1_000_000), "model": "cgarch", "components": 3}
    service.client.post("/v1/fits?wait=60", json=fit | {"returns": draws(1000)}).raise_for_status()
    idle, busy = [], []
    for _ in range(5):
        idle.append(drive(service.port, requests, connections=2, seconds=3, pause=0.005))
        job = service.client.post("/v1/fits", json=fit).headers["location"]
        eventually(lambda job=job: service.client.get(job).json()["status"] == "running")
        busy.append(drive(service.port, requests, connections=2, seconds=3, pause=0.005))
        if service.client.get(job).json()["status"] != "running":
            raise RuntimeError("the fit ended before the load did")
        service.client.delete(job)
        time.sleep(2)
    return sorted(idle, key=lambda load: load.p99)[2], sorted(busy, key=lambda load: load.p99)[2]


def main() -> None:
    symbols = names(1000)
    with volstream(symbols, job_workers=1) as service:
        idle, busy = beside_a_fit(service, single_requests(symbols))
        print(f"light load, worker idle  {idle}")
        print(f"light load, fit running  {busy}   p99 ratio {busy.p99 / idle.p99:.2f} (target: at most 2)")
        p50, p99 = np.percentile(uvloop.run(fan_out(service)), [50, 99]) * 1e3
        print(f"{SUBSCRIBERS:,} subscribers each got {TICKS} forecasts in order: p50 {p50:.1f} ms, p99 {p99:.1f} ms")


if __name__ == "__main__":
    main()
