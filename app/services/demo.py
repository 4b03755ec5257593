"""A simulated market, to have something to look at. Each tick follows from its seq or its time, so replicas agree."""

import asyncio
import math
import time
from contextlib import suppress

import numpy as np

import engine
from app.problems import Problem
from app.services.ingest.ticks import Ticks
from app.services.symbols.switching import Change
from app.services.wiring import Services
from app.store import layout as at
from app.store.record import Record
from engine.kernel import Vector
from engine.online.durations import DAY, HOUR

# Returns of a day's size, each of which is one period.
MODELS = {
    "SIMULATED-INDEX": {"omega": 2e-6, "alpha1": 0.02, "gamma1": 0.14, "beta1": 0.89, "nu": 8.0},
    "SIMULATED-STOCK": {"omega": 8e-6, "alpha1": 0.04, "gamma1": 0.06, "beta1": 0.91, "nu": 5.0},
    "SIMULATED-FX": {"omega": 2e-7, "alpha1": 0.04, "gamma1": 0.0, "beta1": 0.955, "nu": 7.0},
    "SIMULATED-CRYPTO": {"omega": 4e-5, "alpha1": 0.11, "gamma1": 0.02, "beta1": 0.86, "nu": 4.0},
}
_BACKFILL = 1500
_CYCLE = 100_000

# Trades around the clock, in one-minute bars: the first price, and a day's volatility from the market and of its own.
TRADED = {
    "SIMULATED-INDEX-1M": (5000.0, 0.010, 0.001),
    "SIMULATED-BANK-1M": (80.0, 0.011, 0.008),
    "SIMULATED-TECH-1M": (240.0, 0.014, 0.012),
}
_TRADED_DAYS = 7
_PAST_SPACING = 10  # seconds between the trades of a backfill
_BUSY_HOURS = ((8.0, 0.8, 0.7), (14.5, 0.5, 2.2), (20.5, 0.7, 1.2))  # in UTC, with their widths and heights


async def feed_demo(services: Services) -> None:
    """Give each symbol a past, then a tick a second."""
    paths = await asyncio.to_thread(_simulate)
    while True:
        now = float(int(time.time()))
        with suppress(Problem):
            records = await services.store.records([*MODELS, *TRADED])
            ticks = Ticks()
            for symbol in (*MODELS, *TRADED):
                record = records.get(symbol)
                if record is None:
                    change = Change(bar="1m" if symbol in TRADED else "none")
                    record = (await services.switching.apply(symbol, change)).record
                if isinstance(record, Record) and not record.header[at.CLOCK] >= now:
                    ticks.extend(
                        _trades(symbol, record, now) if symbol in TRADED else _returns(symbol, paths, record, now)
                    )
            await services.ingest.push(ticks)
        await asyncio.sleep(1.0 - time.time() % 1.0)


def _simulate() -> dict[str, list[float]]:
    return {
        symbol: engine.simulate(_CYCLE, "gjr", params, dist="t", seed=seed).returns.tolist()
        for seed, (symbol, params) in enumerate(MODELS.items())
    }


def _returns(symbol: str, paths: dict[str, list[float]], record: Record, now: float) -> Ticks:
    if record.seq:
        return Ticks.run(symbol, [paths[symbol][record.seq % _CYCLE]], seq=record.seq + 1, times=[now])
    return Ticks.run(symbol, paths[symbol][:_BACKFILL], seq=1, times=[now - age for age in range(_BACKFILL, 0, -1)])


def _trades(symbol: str, record: Record, now: float) -> Ticks:
    """The trades since the symbol's last, or those of the days before now."""
    first_price, market, own = TRADED[symbol]
    last = float(np.fmax(record.header[at.CLOCK], now - _TRADED_DAYS * DAY))
    times = np.append(np.arange(now - _PAST_SPACING, last, -_PAST_SPACING)[::-1], now)
    common, alone = (
        np.random.default_rng([int(now), number]).standard_t(5, times.size) * math.sqrt(0.6)
        for number in (0, 1 + list(TRADED).index(symbol))
    )
    returns = (market * common + own * alone) * _activity(times) * np.sqrt(np.diff(times, prepend=last) / DAY)
    price = record.latest[at.PRICE] if record.latest[at.PRICE] > 0.0 else first_price
    return Ticks.run(symbol, (price * np.exp(returns.cumsum())).round(4).tolist(), True, record.seq + 1, times.tolist())


def _activity(times: Vector) -> Vector:
    """A daily pattern, times slow waves of calm and unrest."""
    hours = times % DAY / HOUR
    pattern = 0.55 + sum(height * np.exp(-0.5 * ((hours - hour) / width) ** 2) for hour, width, height in _BUSY_HOURS)
    return pattern * np.exp(sum(0.15 * np.sin(times / seconds) for seconds in (700.0, 4100.0, 37_000.0)))
