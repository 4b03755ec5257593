"""Have the service post VaR breaches to this program, which verifies each one and prints it once.

    VOLSTREAM_WEBHOOK_ALLOW=127.0.0.1 .venv/bin/volstream serve
    .venv/bin/python examples/risk_monitor.py SIM --state monitor.json

The state file keeps the rule and its secret, so alerts that were raised while the monitor was down arrive when it is
back. To end them, delete the rule and the file.
"""

import argparse
import json
import sys
import threading
from collections import deque
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from standardwebhooks import Webhook, WebhookVerificationError

from volstream import Client, VolstreamError

MOST_BYTES = 64 * 1024


class Monitor(ThreadingHTTPServer):
    request_queue_size = 64
    verifier: Webhook

    def __init__(self, port: int) -> None:
        super().__init__(("127.0.0.1", port), Handler)
        self._seen: deque[str] = deque(maxlen=10_000)
        self._lock = threading.Lock()

    def take(self, message_id: str, alert: dict[str, Any]) -> None:
        """Delivery is at least once, and a repeat has the same id. A real monitor keeps the ids in its database."""
        with self._lock:
            if message_id not in self._seen:
                print(f"{alert['kind']} at seq {alert['seq']}: {alert['message']}", flush=True)
                self._seen.append(message_id)


class Handler(BaseHTTPRequestHandler):
    server: Monitor
    timeout = 10

    def do_POST(self) -> None:
        try:
            size = min(max(int(self.headers.get("content-length", 0)), 0), MOST_BYTES)
            alert = self.server.verifier.verify(self.rfile.read(size), dict(self.headers))
        except (WebhookVerificationError, ValueError):
            self.send_response(HTTPStatus.UNAUTHORIZED)
        else:
            self.server.take(self.headers["webhook-id"], alert)
            self.send_response(HTTPStatus.NO_CONTENT)  # only once the alert is safe: any other answer has it sent again
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        """Print alerts only."""


def create_rule(url: str | None, rule: dict[str, Any], state: Path) -> None:
    """The secret is shown only in this reply, so save it, for the owner's eyes alone."""
    try:
        with Client(url) as client:
            created = client.add_rule(**rule)
    except VolstreamError as error:
        sys.exit(error.detail)
    state.touch(0o600)
    state.write_text(json.dumps(created))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("symbols", nargs="+")
    parser.add_argument("--level", type=float, default=0.99)
    parser.add_argument("--port", type=int, default=9000)
    parser.add_argument("--state", type=Path, default=Path("monitor.json"))
    parser.add_argument("--url")
    arguments = parser.parse_args()
    with Monitor(arguments.port) as monitor:
        if not arguments.state.exists():
            wanted = {"kind": "var_breach", "symbols": arguments.symbols, "level": arguments.level}
            create_rule(arguments.url, wanted | {"webhook_url": f"http://127.0.0.1:{arguments.port}/"}, arguments.state)
        rule = json.loads(arguments.state.read_text())
        monitor.verifier = Webhook(rule["secret"])
        print(f"Watching {', '.join(rule['symbols'])} by rule {rule['id']}", flush=True)
        monitor.serve_forever()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
