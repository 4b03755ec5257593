"""Portfolios on replicas that are killed."""

import itertools
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import numpy as np
import pandas as pd
import psutil
import pytest
from websockets.exceptions import WebSocketException

from benchmarks.panels import panel
from tests.harness.books import Desk, expected, var_of
from tests.harness.service import Service, ok, path_of
from tests.harness.stores import Cluster, RedisServer
from tests.reference import needs_reference

BY_TICK = 40  # the last days go tick by tick, and those before in arrays of 250
KILLS = (6, 14, 30, 50)  # the rounds of ticks that a replica is killed in


def deliver(replicas, symbol, body):
    """Send ticks to one replica or the other, until they are acknowledged."""
    for replica in itertools.islice(itertools.cycle(random.sample(replicas, 2)), 3000):
        with suppress(httpx.TransportError):
            if (reply := replica.client.post(path_of(symbol, "/ticks"), json=body)).status_code < 500:
                return ok(reply)
        time.sleep(0.05)
    raise AssertionError(f"no replica took the ticks of {symbol}")


def listen(replicas, desk, count):
    """Every message of the portfolio, from whichever replica lives."""
    messages, deadline = [], time.monotonic() + 600
    for replica in itertools.cycle(replicas):
        assert time.monotonic() < deadline
        with suppress(OSError, WebSocketException), replica.stream() as stream:
            desk.subscribe(stream, after_portfolios={desk.name: messages[-1]["seq"] if messages else 0})
            while not messages or messages[-1]["seq"] < count:
                if (message := stream.receive()).get("seq") != 0:
                    messages.append(message)
            return messages
        time.sleep(0.1)


def kill_and_restart(replica):
    """The replica with its worker, in the midst of the ticks that follow."""
    time.sleep(random.uniform(0.02, 0.2))
    for process in [*psutil.Process(replica.process.pid).children(), replica.process]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    replica.process.wait()
    replica.start()


@needs_reference
@pytest.mark.faults
@pytest.mark.parametrize("store", [RedisServer, Cluster])
def test_dow_in_shuffled_order_gives_each_period_once_whatever_is_killed(tmp_path, store):
    prices = panel("dow30_prices")
    times, amounts = pd.to_datetime(prices.index, utc=True), np.random.default_rng(0).normal(2e4, 1e5, 30).tolist()
    stamps, edges = np.array([time.timestamp() for time in times]), [*range(0, len(prices) - BY_TICK, 250)]
    edges += range(len(prices) - BY_TICK, len(prices) + 1)
    with ExitStack() as stack, ThreadPoolExecutor(2) as pool:
        url = stack.enter_context(store(tmp_path / "store")).url
        replicas = [stack.enter_context(Service(tmp_path / name, redis_url=url, job_workers=1)) for name in "ab"]
        desk = Desk(replicas[0])
        for symbol in prices:
            ok(replicas[0].put(symbol))
        ok(desk.put(prices.columns, amounts, wait=600))
        heard, restart, victims = pool.submit(listen, replicas, desk, len(prices)), None, itertools.cycle(replicas)
        for number, (start, end) in enumerate(itertools.pairwise(edges)):
            if number in KILLS:
                if restart:
                    restart.result()
                restart = pool.submit(kill_and_restart, next(victims))
            for symbol in random.sample(list(prices), 30):
                closes = prices[symbol].to_numpy()
                if (listed := ~np.isnan(closes[start:end])).any():
                    body = {"prices": closes[start:end][listed].tolist(), "times": stamps[start:end][listed].tolist()}
                    deliver(replicas, symbol, body | {"seq": int((~np.isnan(closes[:start])).sum()) + 1})
        restart.result()
        messages, history, run = heard.result(), desk.history(), expected(prices, amounts)
    assert [message["seq"] for message in messages] == list(range(1, len(prices) + 1))
    assert [item["time"][:10] for item in history] == list(prices.index)
    for items in (messages, history):
        np.testing.assert_allclose(np.array([var_of(item) for item in items], float), run.value_at_risk[1:, 1], 1e-8)
        np.testing.assert_allclose([item["pnl"] for item in items[1:]], run.pnl[1:-1], atol=1e-6)
