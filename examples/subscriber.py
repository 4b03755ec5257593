"""Print some symbols' forecasts and all alerts as JSON lines, and resume after any interruption.

    .venv/bin/python examples/subscriber.py SIM --state position.json

`Client` resumes a lost connection by itself. The state file, with each symbol's last seq and the last alert's id, lets
a new run of this program resume too. Without one, it starts with all that the service has kept. A message is printed
before it is noted, so a crash may repeat one but never skips one.
"""

import argparse
import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from volstream import Client, VolstreamError


def follow(client: Client, symbols: list[str], file: Path) -> None:
    state: dict[str, Any] = json.loads(file.read_text()) if file.exists() else {"seqs": {}, "alert": "0"}
    after = {symbol: state["seqs"].get(symbol, 0) for symbol in symbols if symbol != "*"}
    for message in client.messages(symbols, after=after, alerts_after=state["alert"]):
        print(json.dumps(message), file=sys.stderr if message.type == "lost" else sys.stdout, flush=True)
        match message:
            case {"type": "forecast", "symbol": symbol, "seq": seq} | {"type": "gap", "symbol": symbol, "to_seq": seq}:
                state["seqs"][symbol] = seq
            case {"type": "reset", "symbol": symbol}:
                state["seqs"][symbol] = 0
            case {"type": "alert", "id": cursor}:
                state["alert"] = cursor
        draft = file.with_name(file.name + ".new")
        draft.write_text(json.dumps(state))
        draft.replace(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("symbols", nargs="+")
    parser.add_argument("--state", type=Path, default=Path("position.json"))
    parser.add_argument("--url")
    arguments = parser.parse_args()
    try:
        with suppress(KeyboardInterrupt), Client(arguments.url) as client:
            follow(client, arguments.symbols, arguments.state)
    except VolstreamError as error:
        sys.exit(error.detail)


if __name__ == "__main__":
    main()
