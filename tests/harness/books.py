"""Members and portfolios on a running service."""

import uuid
from urllib.parse import quote

import numpy as np
import pandas as pd

import engine
from tests.harness.service import ok


def simulated_prices(periods=300, count=3, seed=0, freq="B"):
    """Correlated closes of symbols that no other test uses, by time."""
    draws = np.random.default_rng(seed).standard_t(6, (periods, count + 1))
    prices = 100 * np.cumprod(1 + 0.006 * (draws[:, :1] + draws[:, 1:]), axis=0)
    stem = uuid.uuid4().hex[:6]
    times = pd.date_range("2020-01-01 16:00", periods=periods, freq=freq, tz="UTC")
    return pd.DataFrame(prices, times, [f"{stem}-{index}" for index in range(count)])


def returns_of(prices):
    """Simple returns, of which one after a holiday spans it."""
    return prices / prices.ffill().shift() - 1


def expected(prices, positions, levels=(0.95, 0.99)):
    """The engine's run, with one period more, so that row t + 1 is what the service publishes after row t."""
    returns = returns_of(prices).to_numpy()
    return engine.portfolio(np.vstack([returns, np.full(returns.shape[1], np.nan)]), positions, levels)


def var_of(document):
    return document["risk"][-1]["value_at_risk"]


class Desk:
    """A client of one portfolio."""

    def __init__(self, service, name=None):
        self.service, self.client = service, service.client
        self.name = name or f"P-{uuid.uuid4().hex[:8]}"
        self.path = f"/v1/portfolios/{quote(self.name, safe='')}"

    def push(self, prices):
        """Each column as an array."""
        for symbol, column in prices.items():
            if len(closes := column.dropna()):
                self.service.push(symbol, prices=closes.tolist(), times=[time.timestamp() for time in closes.index])

    def put(self, symbols, amounts, unit="positions", **settings):
        return self.client.put(self.path, json={unit: dict(zip(symbols, amounts, strict=True)), **settings})

    def open(self, prices, amounts, unit="positions", **settings):
        self.push(prices)
        return ok(self.put(prices.columns, amounts, unit, **settings))

    def get(self, tail="/forecast", **params):
        return ok(self.client.get(self.path + tail, params=params))

    def history(self):
        return self.get("/history", limit=20_000)["items"]

    def ask(self, **body):
        return self.client.post("/v1/risk", json=body)

    def subscribe(self, stream, **fields):
        stream.send(op="subscribe", portfolios=[self.name], **fields)
        assert stream.receive() == {"type": "subscribed", "portfolios": [self.name]}
