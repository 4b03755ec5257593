"""What 100 alert rules cost in tick throughput, with the default model and durability, over 1,000 symbols."""

import argparse
import statistics
from collections import defaultdict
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    symbols = names(1000)
    loads = {"single": (single_requests(symbols), 64), "bulk": (bulk_requests(symbols), 4)}
    sets = rule_sets(symbols)
    with volstream(symbols) as bare, volstream(symbols) as mixed, volstream(symbols) as starred:
        services = dict(zip(sets, (bare, mixed, starred), strict=True))
        for name, service in services.items():
            for rule in sets[name]:
                service.client.post("/v1/alert-rules", json=rule).raise_for_status()
            drive(service.port, *loads["bulk"], 2.0)
        print(f"Target: 100 rules cost at most {TARGET:.0%} of the ticks a second.")
        for load, (requests, connections) in loads.items():
            rates, used = defaultdict(list), {name: counts(service) for name, service in services.items()}
            # The services take turns, so that they meet the same noise.
            for _ in range(arguments.rounds):
                for name, service in services.items():
                    rates[name].append(drive(service.port, requests, connections, arguments.seconds).per_second)
            for name, service in services.items():
                ticks, alerts, seconds = (now - then for now, then in zip(counts(service), used[name], strict=True))
                ratio = statistics.median(rate / base for rate, base in zip(rates[name], rates["none"], strict=True))
                rate = statistics.median(rates[name]) * (1000 if load == "bulk" else 1)
                print(
                    f"{load:7}{name:34}{rate:9,.0f} ticks/s   cost {1 - ratio:6.1%}"
                    f"   {1e6 * seconds / ticks:6.1f} CPU µs a tick   {100 * alerts / ticks:5.1f} alerts in 100 ticks"
                )


if __name__ == "__main__":
    main()
