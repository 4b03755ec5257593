"""Send a file of returns, one a line, so that each is applied exactly once.

    python examples/producer.py SPX returns.txt

Line n goes out with `seq` n. That makes any retry safe, since the service answers a repeat with `duplicate` and
changes nothing. Stop the program or the service at any moment: it goes on where the symbol stands.
"""

import argparse
import os
import random
import sys
import time
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx


def call(client: httpx.Client, method: str, path: str, body: Any = None) -> httpx.Response:
    """Repeat a request until it gets an answer other than "try again"."""
    backoff = 0.1
    while True:
        try:
            response = client.request(method, path, json=body)
            if response.status_code != 429 and not response.is_server_error:
                return response
            cause, asked = f"status {response.status_code}", response.headers.get("retry-after", "")
        except httpx.TransportError as error:
            cause, asked = type(error).__name__, ""
        print(f"Trying again after {cause}", file=sys.stderr)
        time.sleep(int(asked) if asked.isdecimal() else backoff * random.uniform(0.5, 1.0))
        backoff = min(2 * backoff, 5.0)


def produce(client: httpx.Client, symbol: str, returns: list[float], interval: float) -> None:
    path = f"/v1/symbols/{quote(symbol, safe='')}"
    known = call(client, "GET", path)
    # Repeating the symbol's last tick has the service check that it holds this file's series.
    seq = max(known.json()["seq"], 1) if known.is_success else 1
    if seq > len(returns):
        sys.exit(f"{symbol} is at tick {seq}, past the end of the file.")
    while seq <= len(returns):
        response = call(client, "POST", f"{path}/ticks", {"return": returns[seq - 1], "seq": seq})
        reply = response.json()
        if response.is_success:
            print(seq, reply["volatility"], flush=True)
            seq += 1
            time.sleep(interval)
        elif reply.get("expected_seq", seq) < seq:
            seq = reply["expected_seq"]  # the service went back to a backup, so send the rest again
        else:
            sys.exit(f"Tick {seq} was refused: {reply['detail']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("symbol")
    parser.add_argument("file", type=Path)
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    parser.add_argument("--interval", type=float, default=0.0, help="seconds between ticks")
    arguments = parser.parse_args()
    key = os.environ.get("VOLSTREAM_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    returns = [float(line) for line in arguments.file.read_text().split()]
    with httpx.Client(base_url=arguments.url, headers=headers, timeout=30, trust_env=False) as client:
        produce(client, arguments.symbol, returns, arguments.interval)


if __name__ == "__main__":
    main()
