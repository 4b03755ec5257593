"""Ticks a second, as ratios to a FastAPI route that does nothing, with the default model and durability."""

import argparse
import functools
import itertools
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.load import Load, baseline, bulk_requests, drive, names, request, single_requests, take_turns, volstream
from tests.harness.stores import RedisServer

BASELINE = "baseline, 64 connections"
TRADES, TRADED = 10_000, [f"TRADED{index:03d}" for index in range(100)]

Case = tuple[int, Callable[[float], Load]]
"""The ticks in a request, and a load of so many seconds."""


def trade_requests() -> Iterator[bytes]:
    """Each has 100 trades of each of 100 symbols, a second apart, at one-minute bars. Their times never repeat.

    Making 10,000 times anew for each request would cost the load as much as the service, so their leading digits are
    swapped in the bytes.
    """
    random, symbols = np.random.default_rng(0), TRADED * (TRADES // len(TRADED))
    times = [1_799_999_900.125 + index // len(TRADED) for index in range(TRADES)]
    bodies = []
    for _ in range(20):
        steps = random.normal(0.0, 1e-4, (TRADES // len(TRADED), len(TRADED)))
        prices = (100.0 * np.exp((steps - steps.mean(axis=0)).cumsum(axis=0))).round(3).ravel().tolist()
        bodies.append(request("/v1/ticks?reply=compact", {"symbols": symbols, "prices": prices, "times": times}))
    for number, body in enumerate(itertools.cycle(bodies), 17_000_000):
        yield body.replace(b"17999999", b"%d" % number)


def measure(seconds: float, rounds: int, only: str) -> dict[str, tuple[int, list[Load], np.ndarray]]:
    """Each case's ticks in a request, its loads, and their ticks over the requests of the baselines on either side.

    The machine's speed can change from one second to the next, so the loads are short and many.
    """
    with ExitStack() as stack:
        cases = {name: case for name, case in _cases(stack, only).items() if name == BASELINE or only in name}
        loads, ratios, (_, run_baseline) = defaultdict(list), defaultdict(list), cases[BASELINE]
        before = run_baseline(seconds).per_second
        for _, (name, (ticks, run)) in itertools.product(range(rounds), cases.items()):
            load, after = run(seconds), run_baseline(seconds / 2).per_second
            loads[name].append(load)
            ratios[name].append(2 * ticks * load.per_second / (before + after))
            before = after
    return {name: (ticks, loads[name], np.array(ratios[name])) for name, (ticks, _) in cases.items()}


def _cases(stack: ExitStack, only: str) -> dict[str, Case]:
    few, many = names(1000), names(10_000)
    noop = stack.enter_context(baseline())
    small, large = (stack.enter_context(volstream(symbols)) for symbols in (few, many))
    for symbol in TRADED:
        small.put(symbol, bar="1m").raise_for_status()
    trades = trade_requests()

    def case(ticks: int, port: int, requests: list[bytes] | Iterator[bytes], connections: int) -> Case:
        endless = requests if isinstance(requests, Iterator) else itertools.cycle(requests)
        return ticks, functools.partial(drive, port, endless, connections)

    cases = {
        BASELINE: case(1, noop, single_requests(few), 64),
        "single, 64 connections": case(1, small.port, single_requests(few), 64),
        "single, 64 connections, 10,000 symbols": case(1, large.port, single_requests(many), 64),
        "trades, 1 connection": case(TRADES, small.port, trades, 1),
    }
    for (form, columnar), count in itertools.product((("column", True), ("row", False)), (1, 2, 4)):
        name = f"bulk by {form}, {count} connection{'s' * (count > 1)}"
        cases[name] = case(1000, small.port, bulk_requests(few, columnar), count)
        cases[f"{name}, 10,000 symbols"] = case(1000, large.port, bulk_requests(many, columnar), count)
    if only in "cold cache, two replicas in turn":
        cold = stack.enter_context(volstream(many, max_cached_bytes=1))
        cases["cold cache, by column, 1 connection"] = case(1000, cold.port, bulk_requests(many), 1)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        store = stack.enter_context(RedisServer(folder, appendonly="yes", appendfsync="always"))
        ports = [stack.enter_context(volstream(each, redis_url=store.url)).port for each in (few, ())]
        cases["two replicas in turn, by column"] = 1000, functools.partial(take_turns, ports, bulk_requests(few))
    return cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.5)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--only", default="", help="Run the cases whose names hold this text.")
    arguments = parser.parse_args()
    measured = measure(arguments.seconds, arguments.rounds, arguments.only)
    for name, (ticks, loads, ratios) in measured.items():
        load = sorted(loads, key=lambda load: load.per_second)[len(loads) // 2]
        low, middle, high = np.percentile(ratios, [25, 50, 75])
        line = f"{name:46}{load}   {ticks * load.per_second:9,.0f} ticks/s"
        line += f"   {middle:6.2f} of baseline ({low:.2f} to {high:.2f})"
        if name.endswith("symbols") and (fewer := measured.get(name.removesuffix(", 10,000 symbols"))):
            line += f"   {np.median(ratios / fewer[2]):.2f} of 1,000"
        print(line)


if __name__ == "__main__":
    main()
