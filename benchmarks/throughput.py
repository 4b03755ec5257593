"""Ticks a second, as ratios to a FastAPI route that does nothing, with the default model and durability."""

import argparse
from collections import defaultdict

from benchmarks.load import Load, baseline, bulk_requests, drive, names, single_requests, volstream


def measure(seconds: float, rounds: int) -> dict[str, Load]:
    """Each case's median round. The cases take turns, so that they meet the same noise."""
    few, many = names(1000), names(10_000)
    with baseline() as noop, volstream(few) as small, volstream(many) as large:
        cases = {
            "baseline, 64 connections": (noop, single_requests(few), 64),
            "single, 64 connections": (small.port, single_requests(few), 64),
            "single, 64 connections, 10,000 symbols": (large.port, single_requests(many), 64),
            "bulk by column, 1 connection": (small.port, bulk_requests(few), 1),
            "bulk by column, 4 connections": (small.port, bulk_requests(few), 4),
            "bulk by column, 1 connection, 10,000 symbols": (large.port, bulk_requests(many), 1),
            "bulk by column, 4 connections, 10,000 symbols": (large.port, bulk_requests(many), 4),
            "bulk by row, 1 connection": (small.port, bulk_requests(few, columnar=False), 1),
            "bulk by row, 4 connections": (small.port, bulk_requests(few, columnar=False), 4),
        }
        loads = defaultdict(list)
        for _ in range(rounds):
            for name, case in cases.items():
                loads[name].append(drive(*case, seconds))
    return {name: sorted(found, key=lambda load: load.per_second)[rounds // 2] for name, found in loads.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2.5)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    loads = measure(arguments.seconds, arguments.rounds)
    base = loads["baseline, 64 connections"].per_second
    print("Targets: single 0.5 of the baseline, bulk 10; 10,000 symbols 0.8 of 1,000.")
    for name, load in loads.items():
        ticks = load.per_second * (1000 if name.startswith("bulk") else 1)
        line = f"{name:46}{load}   {ticks:9,.0f} ticks/s   {ticks / base:5.2f} of baseline"
        if name.endswith("symbols"):
            line += f"   {load.per_second / loads[name.removesuffix(', 10,000 symbols')].per_second:.2f} of 1,000"
        print(line)


if __name__ == "__main__":
    main()
