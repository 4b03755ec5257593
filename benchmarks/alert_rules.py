"""What 100 alert rules cost in tick throughput, with the default model and durability, over 1,000 symbols."""

import argparse
import random
import statistics
from collections import defaultdict
from contextlib import ExitStack
from typing import Any

import psutil

from benchmarks.load import bulk_requests, drive, names, single_requests, volstream

Rule = dict[str, Any]

TARGET = 0.10


def rule_of(index: int) -> Rule:
    """The six kinds in turn, with settings that real daily returns do set off."""
    step = index // 6
    kinds: list[Rule] = [
        {"kind": "var_breach", "level": 0.99},
        {"kind": "volatility_above", "threshold": 0.025 + 0.002 * step},
        {"kind": "volatility_jump", "factor": 2.0 + 0.1 * step},
        {"kind": "backtest_red", "level": (0.99, 0.95)[step % 2]},
        {"kind": "stale", "seconds": 300.0 + step},
        {"kind": "refit_failed"},
    ]
    return kinds[index % 6]


def rule_sets(symbols: list[str]) -> dict[str, list[Rule]]:
    """In `mixed`, each kind has two rules of every symbol. In `all *`, one breach raises 17 alerts."""
    named = [symbols[index % 20 :: 20] for index in range(100)]
    return {
        "none": [],
        "none again, to show the noise": [],
        "mixed: 12 of *, 88 of 50 symbols": [
            rule_of(index) | {"symbols": ["*"] if index < 12 else named[index]} for index in range(100)
        ],
        "all *": [rule_of(index) | {"symbols": ["*"]} for index in range(100)],
    }


def counts(service: Any) -> tuple[float, float, float]:
    """The ticks and the alerts so far, and the processor seconds of the service with its store."""
    alerts = int(service.client.get("/v1/alerts?last=1").json()["cursor"])
    lines = service.client.get("/metrics").text.splitlines()
    ticks = next(float(line.split()[1]) for line in lines if line.startswith("volstream_ticks_total"))
    parent = psutil.Process(service.process.pid)
    return ticks, alerts, sum(sum(process.cpu_times()[:2]) for process in (parent, *parent.children()))


def compare(load: str, services: dict[str, Any], requests: list[bytes], seconds: float, rounds: int) -> None:
    """The services take turns in a shuffled order, so that they meet the same noise. Each round has other ticks."""
    connections, ticks_each = (4, 1000) if load == "bulk" else (64, 1)
    rates, used = defaultdict(list), {name: counts(service) for name, service in services.items()}
    shuffler = random.Random(0)
    for _ in range(rounds):
        start = shuffler.randrange(len(requests))
        for name in shuffler.sample(list(services), len(services)):
            turn = drive(services[name].port, requests[start:] + requests[:start], connections, seconds)
            rates[name].append(turn.per_second * ticks_each)
    for name, service in services.items():
        ticks, alerts, busy = (now - then for now, then in zip(counts(service), used[name], strict=True))
        ratio = statistics.median(rate / base for rate, base in zip(rates[name], rates["none"], strict=True))
        print(
            f"{load:7}{name:34}{statistics.median(rates[name]):9,.0f} ticks/s   cost {1 - ratio:6.1%}"
            f"   {1e6 * busy / ticks:6.1f} CPU µs a tick   {100 * alerts / ticks:5.1f} alerts in 100 ticks"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.6)
    parser.add_argument("--rounds", type=int, default=9)
    arguments = parser.parse_args()
    symbols = names(1000)
    bulk, services = bulk_requests(symbols), {}
    with ExitStack() as stack:
        for name, rules in rule_sets(symbols).items():
            service = services[name] = stack.enter_context(volstream(symbols))
            for rule in rules:
                service.client.post("/v1/alert-rules", json=rule).raise_for_status()
            drive(service.port, bulk, 4, 1.0)
        print(f"Target: 100 rules cost at most {TARGET:.0%} of the ticks a second.")
        compare("bulk", services, bulk, arguments.seconds, arguments.rounds)
        compare("single", services, single_requests(symbols), arguments.seconds, arguments.rounds)


if __name__ == "__main__":
    main()
