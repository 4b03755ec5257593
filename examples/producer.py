"""Send a series of returns so that each is applied exactly once.

    .venv/bin/python examples/producer.py SIM [returns.txt]

The file has one return a line; without one, 500 are simulated. `Client` numbers ticks by itself, which covers any
failure of the service or the network. Here return n goes out with `seq` n, which covers the death of this program too:
stop it at any moment, and it goes on where the symbol stands.
"""

import argparse
import random
import sys
import time
from pathlib import Path

from volstream import Client, Refused, VolstreamError


def produce(client: Client, symbol: str, returns: list[float], interval: float) -> None:
    # Repeating the symbol's last tick has the service check that it holds this series.
    seq = max(client.configure(symbol).seq, 1)
    if seq > len(returns):
        sys.exit(f"{symbol} is at tick {seq}, past the end of the series.")
    while seq <= len(returns):
        try:
            print(seq, client.push(symbol, return_=returns[seq - 1], seq=seq).volatility, flush=True)
            seq += 1
        except Refused as refusal:
            if refusal.kind != "seq-gap":
                raise
            seq = refusal.problem["expected_seq"]  # the service went back to a backup, so send the rest again
        time.sleep(interval)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("symbol")
    parser.add_argument("file", type=Path, nargs="?")
    parser.add_argument("--url")
    parser.add_argument("--interval", type=float, default=0.0, help="seconds between ticks")
    arguments = parser.parse_args()
    if arguments.file:
        returns = [float(line) for line in arguments.file.read_text().split()]
    else:
        chance = random.Random(1)
        returns = [chance.gauss(0.0, 0.01) for _ in range(500)]
    try:
        with Client(arguments.url) as client:
            produce(client, arguments.symbol, returns, arguments.interval)
    except VolstreamError as error:
        sys.exit(error.detail)


if __name__ == "__main__":
    main()
