"""Print some symbols' forecasts and all alerts as JSON lines, and resume after any interruption.

    python examples/subscriber.py SPX NDX --state position.json

The state file holds each symbol's last seq and the last alert's id. Without one, it starts with all that the service
has kept. A message is printed before it is noted, so a crash may repeat one but never skips one.
"""

import argparse
import json
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect


class Position:
    """How far the reader has come."""

    def __init__(self, file: Path) -> None:
        self._file = file
        saved = json.loads(file.read_text()) if file.exists() else {}
        self.seqs: dict[str, int] = saved.get("seqs", {})
        self.alert: str = saved.get("alert", "0")

    def note(self, message: dict[str, Any]) -> None:
        match message:
            case {"type": "forecast", "symbol": symbol, "seq": seq} | {"type": "gap", "symbol": symbol, "to_seq": seq}:
                self.seqs[symbol] = seq
            case {"type": "reset", "symbol": symbol}:
                self.seqs[symbol] = 0
            case {"type": "alert", "id": cursor} | {"type": "error", "error": {"oldest_cursor": cursor}}:
                self.alert = cursor
        draft = self._file.with_name(self._file.name + ".new")
        draft.write_text(json.dumps({"seqs": self.seqs, "alert": self.alert}))
        draft.replace(self._file)


def follow(socket: ClientConnection, symbols: list[str], position: Position) -> None:
    """Read until the connection ends, or a subscription is refused in a way that a new connection mends."""
    after = {symbol: position.seqs.get(symbol, 0) for symbol in symbols}
    socket.send(json.dumps({"op": "subscribe", "id": "forecasts", "symbols": symbols, "after": after}))
    socket.send(json.dumps({"op": "subscribe_alerts", "id": "alerts", "after": position.alert}))
    for text in socket:
        message = json.loads(text)
        print(text, flush=True)
        position.note(message)
        if message["type"] == "error" and message.get("id"):
            if message["error"]["status"] in (410, 429, 503):  # an expired cursor, or a passing trouble
                return
            sys.exit(message["detail"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("symbols", nargs="+")
    parser.add_argument("--state", type=Path, default=Path("position.json"))
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    arguments = parser.parse_args()
    key = os.environ.get("VOLSTREAM_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    url = "ws" + arguments.url.removeprefix("http").rstrip("/") + "/v1/stream"
    position = Position(arguments.state)
    while True:
        try:
            with connect(url, additional_headers=headers, proxy=None) as socket:
                follow(socket, arguments.symbols, position)
        except (OSError, WebSocketException) as error:
            if isinstance(error, InvalidStatus) and error.response.status_code in (401, 403):
                sys.exit("The service refused the connection. Check VOLSTREAM_API_KEY.")
            print(f"Connecting again after {type(error).__name__}", file=sys.stderr)
        time.sleep(1.0)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
