"""Print a simulated market's trades as JSON lines: those of the last minutes at once, and then live.

    .venv/bin/python examples/trades.py | .venv/bin/volstream push --bar 1s

It stands in for an exchange's feed, and needs nothing but Python.
"""

import argparse
import json
import math
import random
import time
from contextlib import suppress
from datetime import UTC, datetime

TRADES_A_SECOND = 4.0
VOLATILITY_OF_A_SECOND = 1e-4
MEMORY_SECONDS = 60.0


def trade(symbols: list[str], start: float, end: float) -> None:
    """The symbols share a market factor, and a level of volatility that wanders."""
    now, level, prices = start, 0.0, dict.fromkeys(symbols, 100.0)
    while (now := now + (step := random.expovariate(TRADES_A_SECOND))) < end:
        time.sleep(max(now - time.time(), 0.0))
        level += -level * step / MEMORY_SECONDS + random.gauss(0.0, 0.5 * math.sqrt(step / MEMORY_SECONDS))
        size, market = VOLATILITY_OF_A_SECOND * math.exp(level) * math.sqrt(step), random.gauss(0.0, 0.7)
        stamp = datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds")
        for symbol in symbols:
            prices[symbol] *= math.exp(size * (market + random.gauss(0.0, 0.7)))
            print(json.dumps({"symbol": symbol, "price": round(prices[symbol], 4), "time": stamp}), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("symbols", nargs="*", default=["ACME", "BOLT"])
    parser.add_argument("--past", type=float, default=300.0, help="the seconds of history to start with")
    parser.add_argument("--seconds", type=float, default=math.inf, help="how long to go on; by default, until Ctrl-C")
    arguments = parser.parse_args()
    trade(arguments.symbols, time.time() - arguments.past, time.time() + arguments.seconds)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):
        main()
