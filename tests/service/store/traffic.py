"""Producers and readers that behave as the docs ask, and note all that they are told."""

import json
import random
import threading
import time
from collections import Counter

import httpx
from websockets.exceptions import ConnectionClosed

from tests.harness.processes import eventually

_TICKS_A_REQUEST = 5


class Producer(threading.Thread):
    """Sends each series with `seq`, to either service, as far as `allowed`. It goes back when a 409 says so."""

    def __init__(self, services, series):
        super().__init__(daemon=True)
        self.series = series
        self.allowed = 0
        self.acknowledged = dict.fromkeys(series, 0)
        self.lost = Counter()
        self.refusals = Counter()
        self.stopping = False
        self._services = services
        self._chance = random.Random(min(series))

    def run(self):
        while not self.stopping:
            ticks = [
                {"symbol": name, "seq": seq, "return": self.series[name][seq - 1]}
                for name, done in self.acknowledged.items()
                for seq in range(done + 1, min(done + _TICKS_A_REQUEST, self.allowed) + 1)
            ]
            if not (ticks and self._send(ticks)):
                time.sleep(0.05)

    def _send(self, ticks):
        """Returns whether all were acknowledged."""
        reply = self._chance.choice(self._services).client.post("/v1/ticks", json={"ticks": ticks})
        results = reply.json()["results"] if reply.is_success else [{"error": reply.json()}] * len(ticks)
        for tick, result in zip(ticks, results, strict=True):
            name, error = tick["symbol"], result.get("error")
            if error is None:
                self.acknowledged[name] = tick["seq"]
                continue
            self.refusals[error["type"].rpartition(":")[2]] += 1
            if (kept := error.get("expected_seq", 2**53) - 1) < self.acknowledged[name]:
                self.lost[name] += self.acknowledged[name] - kept
                self.acknowledged[name] = kept
        return not any("error" in result for result in results)


class Reader(threading.Thread):
    """Keeps every message of a WebSocket."""

    def __init__(self, stream):
        super().__init__(daemon=True)
        self.messages = []
        self.last_seq = {}
        self._socket = stream.socket
        self.start()

    def run(self):
        try:
            while message := json.loads(self._socket.recv()):
                self.messages.append(message)
                if message["type"] == "forecast":
                    self.last_seq[message["symbol"]] = message["seq"]
        except ConnectionClosed:
            return

    def of_type(self, kind):
        return [message for message in self.messages.copy() if message["type"] == kind]


def seconds_until_served(service, symbol):
    started = time.monotonic()
    eventually(lambda: service.post(symbol, ret=0.01).is_success, 120, httpx.TransportError)
    return time.monotonic() - started
