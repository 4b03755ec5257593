"""A few simulated symbols, to have something to look at."""

import asyncio
import time

import engine
from app.problems import Problem
from app.services.ingest.ticks import Ticks
from app.services.wiring import Services
from app.store import layout as at

MODELS = {
    "SIMULATED-INDEX": {"omega": 2e-6, "alpha1": 0.02, "gamma1": 0.14, "beta1": 0.89, "nu": 8.0},
    "SIMULATED-STOCK": {"omega": 8e-6, "alpha1": 0.04, "gamma1": 0.06, "beta1": 0.91, "nu": 5.0},
    "SIMULATED-FX": {"omega": 2e-7, "alpha1": 0.04, "gamma1": 0.0, "beta1": 0.955, "nu": 7.0},
    "SIMULATED-CRYPTO": {"omega": 4e-5, "alpha1": 0.11, "gamma1": 0.02, "beta1": 0.86, "nu": 4.0},
}
_BACKFILL = 1500
_CYCLE = 100_000


async def feed_demo(services: Services) -> None:
    """Give each symbol a past, then a tick a second. A tick depends on its seq alone, so replicas agree."""
    paths = await asyncio.to_thread(_simulate)
    while True:
        for symbol, returns in paths.items():
            try:
                await _tick(services, symbol, returns)
            except Problem:
                continue
        await asyncio.sleep(1.0)


def _simulate() -> dict[str, list[float]]:
    return {
        symbol: engine.simulate(_CYCLE, "gjr", params, dist="t", seed=seed).returns.tolist()
        for seed, (symbol, params) in enumerate(MODELS.items())
    }


async def _tick(services: Services, symbol: str, returns: list[float]) -> None:
    snapshot = await services.store.snapshot(symbol, limit=0)
    now = float(int(time.time()))
    if snapshot is None or snapshot.record.seq == 0:
        ticks = Ticks.run(symbol, returns[:_BACKFILL], seq=1, times=[now - age for age in range(_BACKFILL, 0, -1)])
    elif snapshot.record.header[at.CLOCK] >= now:
        return
    else:
        seq = snapshot.record.seq
        ticks = Ticks.run(symbol, [returns[seq % _CYCLE]], seq=seq + 1, times=[now])
    await services.ingest.push(ticks)
