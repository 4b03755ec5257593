"""A webhook receiver on loopback, and ways to ask a service about alerts."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.harness.processes import eventually, free_ports
from tests.harness.service import ok

CRASH = -0.2


class Post(NamedTuple):
    path: str
    headers: dict
    body: bytes

    @property
    def alert(self):
        return json.loads(self.body)


class Receiver:
    """Notes every request. `answer(handler)` gives its status, or None once it has written a reply of its own."""

    def __init__(self, answer=lambda _: 204, tls=None):
        (self.port,) = free_ports(1)
        self.url = f"http://127.0.0.1:{self.port}/hook"
        self.answer = answer
        self.posts = []
        self.closing = threading.Event()
        self._tls = tls
        self._server = None

    def start(self):
        self._server = _Server(("127.0.0.1", self.port), _Handler)
        self._server.receiver = self
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def close(self):
        self.closing.set()
        if self._server:
            self._server.shutdown()
            self._server.server_close()

    def wait_for(self, count):
        """The first request of each webhook id, once there are so many."""

        def distinct():
            firsts = {}
            for post in self.posts.copy():
                firsts.setdefault(post.headers["webhook-id"], post)
            return len(firsts) >= count and list(firsts.values())

        return eventually(distinct, timeout=120)


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def handle_error(self, *_):
        """The sender hangs up in several tests."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        receiver = self.server.receiver
        headers = {name.lower(): value for name, value in self.headers.items()}
        self.post = Post(self.path, headers, self.rfile.read(int(headers.get("content-length", 0))))
        receiver.posts.append(self.post)
        if status := receiver.answer(self):
            self.send_response(status)
            self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass


def make_rule(service, kind, *symbols, **options):
    return ok(service.client.post("/v1/alert-rules", json={"kind": kind, "symbols": symbols, **options}))


def alerts_of(service, symbol=None, rule=None):
    """The log's alerts, or those of a symbol or a rule."""
    query = {"limit": 10_000} | ({"symbol": symbol} if symbol else {})
    items = ok(service.client.get("/v1/alerts", params=query))["items"]
    return [alert for alert in items if rule is None or alert["rule_id"] == rule["id"]]


def story(service, symbol, rule=None):
    return [(alert["status"], alert["seq"]) for alert in alerts_of(service, symbol, rule)]


def cursor_of(service):
    return ok(service.client.get("/v1/alerts?last=1"))["cursor"]


def deliveries(service, rule, **query):
    return ok(service.client.get(f"/v1/alert-rules/{rule['id']}/deliveries", params=query))["items"]


def push_rows(service, symbol, values):
    """Single ticks in one bulk request, giving their Forecasts."""
    ticks = [{"symbol": symbol, "return": value} for value in values]
    return ok(service.client.post("/v1/ticks", json={"ticks": ticks}))["results"]


def breach_seqs(forecasts, level=0.99):
    return [f["seq"] for f in forecasts for risk in f["risk"] if risk["level"] == level and risk["breached"]]


def breach(service, symbol):
    """Push a loss just beyond the 99% VaR, and return its seq."""
    return service.push(symbol, ret=-1.05 * service.get(symbol, "/forecast")["risk"][-1]["value_at_risk"])["seq"]


def edit(service, rule, **changes):
    return service.client.patch(f"/v1/alert-rules/{rule['id']}", json=changes)


def trial(service, rule):
    return service.client.post(f"/v1/alert-rules/{rule['id']}/test")


def saying(status, text="", **headers):
    """An answer for a `Receiver`."""

    def answer(handler):
        handler.send_response(status)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(text.encode())

    return answer
