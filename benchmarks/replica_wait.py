"""What waiting for a replica costs: two services on one primary with one replica, of which one waits."""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.load import Load, bulk_requests, drive, names, single_requests, volstream
from tests.harness.replication import Group, Server


def measure(symbols: list[str], seconds: float, rounds: int) -> dict[tuple[str, int], Load]:
    """Each case's median round, without the wait and with it. Both servers sync every commit."""
    cases = {
        "single, 1 connection": (single_requests(symbols), 1),
        "single, 64 connections": (single_requests(symbols), 64),
        "bulk by column, 2 connections": (bulk_requests(symbols), 2),
    }
    loads = defaultdict(list)
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder, "primary"), appendfsync="always") as primary,
        Server(Path(folder, "replica"), appendfsync="always", replicaof=f"127.0.0.1 {primary.port}") as replica,
    ):
        Group([primary, replica]).settle()
        with (
            volstream(symbols, redis_url=f"{primary.url}/0") as plain,
            volstream(symbols, redis_url=f"{primary.url}/1", wait_for_replicas=1) as waiting,
        ):
            for _ in range(rounds):
                for name, case in cases.items():
                    for waits, service in enumerate((plain, waiting)):
                        loads[name, waits].append(drive(service.port, *case, seconds))
    return {case: sorted(found, key=lambda load: load.per_second)[rounds // 2] for case, found in loads.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    loads = measure(names(1000), arguments.seconds, arguments.rounds)
    for (name, waits), load in loads.items():
        ratio = f"   {load.per_second / loads[name, 0].per_second:.2f} of not waiting" if waits else ""
        print(f"{name:31}{'waiting' if waits else '':9}{load}{ratio}")


if __name__ == "__main__":
    main()
