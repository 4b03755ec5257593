"""Each tick counts once, and each forecast is heard, whatever is cut or killed."""

import asyncio
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, closing
from itertools import islice

import pytest

from tests.client.wire import Wire
from tests.harness.processes import eventually
from tests.harness.service import environment
from volstream import AsyncClient, Client, Forecast, Refused, Unreachable

PRODUCER = """
import math
from volstream import Client

with Client() as client:
    client.configure("SPX", bar="1m")
    for n in range(5000):
        client.push("SPX", price=100 + math.sin(n * n), time=1_772_000_040 + 15 * n)
"""
SUBSCRIBER = """
from volstream import Client

for forecast in Client().subscribe(["SPX"], after={"SPX": 0}):
    print(forecast.seq, forecast.variance, flush=True)
"""


@pytest.mark.faults
def test_5000_ticks_land_once_and_each_bar_is_seen_across_kills_and_cuts(start_service, tmp_path):
    service, heard = start_service(), tmp_path / "heard"
    with Wire(service.port, 211) as up, Wire(service.port, 211) as down, heard.open("w") as out:
        producer = subprocess.Popen([sys.executable, "-c", PRODUCER], env=environment(url=up.url))
        subscriber = subprocess.Popen([sys.executable, "-c", SUBSCRIBER], env=environment(url=down.url), stdout=out)
        try:
            for seq in (1000, 3000):
                eventually(lambda seq=seq: service.get("SPX")["seq"] > seq, 300, ignoring=AssertionError)
                service.kill()
                service.start()
            assert producer.wait(300) == 0
            eventually(lambda: "\n5000 " in heard.read_text())
        finally:
            for process in (producer, subscriber):
                process.kill()
                process.wait()
    assert up.cuts > 40 and down.cuts > 5
    service.put("CALM", bar="1m")
    prices, times = zip(*((100 + math.sin(n * n), 1_772_000_040 + 15 * n) for n in range(5000)), strict=True)
    service.push("CALM", prices=prices, times=times)
    bars = service.history("SPX")
    assert len(bars) == 1250 and bars == [bar | {"symbol": "SPX"} for bar in service.history("CALM")]
    lines = heard.read_text().splitlines()
    seqs = [int(line.split()[0]) for line in lines]
    assert seqs == sorted(set(seqs)) and {f"{bar['seq']} {bar['variance']}" for bar in bars} <= set(lines)


@pytest.mark.parametrize("bar", ["none", "1d"])
def test_writers_that_take_turns_lose_no_tick(service, client, symbol, bar):
    """With a bar, a used number counts as a duplicate, for the tick that had it is no longer there to compare."""
    client.configure(symbol, bar=bar)
    tick = {"return_": 0.001, "time": "2026-03-02T12:00:00Z"}
    for turn in range(3):
        service.push(symbol, returns=[0.001] * 3, times=[tick["time"]] * 3)
        if turn < 2:
            assert not client.push(symbol, **tick).duplicate
        else:
            client.push(symbol, returns=[0.001] * 5, times=[tick["time"]] * 5)
    service.push(symbol, ret=0.001, time=tick["time"])
    assert client.push_many([{"symbol": symbol, **tick}])[0].seq == 18


def test_lost_reply_with_another_writer_in_the_bar_is_not_guessed_at(service, symbol):
    with Wire(service.port) as wire, Client(wire.url) as client:
        client.configure(symbol, bar="1d")
        client.push(symbol, price=100, time=1e9)
        wire.lose_reply = lambda: None
        assert client.push(symbol, price=101, time=1e9).seq == 2
        wire.lose_reply = lambda: service.push(symbol, price=103, time=1e9)
        with pytest.raises(Unreachable, match="another writer"):
            client.push(symbol, price=102, time=1e9)


def test_bulk_goes_on_past_bad_ticks_and_cut_connections(service, symbol):
    ticks = [{"symbol": f"{symbol}-{n % 3}", "price": 100.0 + n} for n in range(2500)]
    bad = {5: {"price": -1.0}, 6: {"price": math.nan}, 7: {"symbol": "x" * 65}, 1200: {"colour": "red"}}
    with Wire(service.port) as wire, Client(wire.url) as client:
        outcomes = []
        for part in (range(1000), range(1000, 2500)):
            wire.lose_reply = lambda: None
            outcomes += client.push_many(ticks[n] | bad.get(n, {}) for n in part)
    assert [n for n, outcome in enumerate(outcomes) if not isinstance(outcome, Forecast)] == list(bad)
    assert isinstance(outcomes[5], Refused) and outcomes[5].kind == "price-not-positive"
    for n in range(3):
        sent = [tick["price"] for index, tick in enumerate(ticks) if index % 3 == n and index not in bad]
        assert [item["price"] for item in service.history(f"{symbol}-{n}")] == sent


def test_threads_and_tasks_may_share_a_client(service, client, symbol):
    with ThreadPoolExecutor(4) as pool:
        seqs = list(pool.map(lambda _: client.push(symbol, return_=0.01).seq, range(40)))
    assert sorted(seqs) == list(range(1, 41))

    async def follow():
        async with AsyncClient(wire.url) as shared, aclosing(shared.subscribe(symbol, after={symbol: 40})) as heard:
            pushed = await asyncio.gather(*(shared.push(symbol, return_=n / 1000) for n in range(30)))
            return [forecast.seq for forecast in pushed], [(await anext(heard)).return_ for _ in pushed]

    with Wire(service.port, 23) as wire:
        assert asyncio.run(follow()) == (list(range(41, 71)), [n / 1000 for n in range(30)])


def test_deleted_symbol_starts_again_with_a_warning(service, client, symbol, caplog):
    client.push(symbol, returns=[0.01, 0.02])
    service.client.delete(f"/v1/symbols/{symbol}")
    assert client.push(symbol, return_=0.01).seq == 1 and "no longer has its ticks 1 to 2" in caplog.text


def test_subscriber_sees_arrays_and_symbols_that_began_while_it_was_away(service, symbol):
    late = f"{symbol}-late"
    service.push(symbol, ret=0.01)
    with Wire(service.port) as wire, Client(wire.url) as client, closing(client.subscribe([symbol, late])) as heard:
        assert next(heard).seq == 1
        service.push(symbol, returns=[0.01] * 1200)
        assert [forecast.seq for forecast in islice(heard, 1200)] == list(range(2, 1202))
        wire.lose_reply = lambda: None
        service.push(late, returns=[0.01] * 3)
        assert [(forecast.symbol, forecast.seq) for forecast in islice(heard, 3)] == [(late, 1), (late, 2), (late, 3)]


def test_request_that_cannot_be_repeated_is_not(service, symbol):
    with Wire(service.port) as wire, Client(wire.url) as client:
        wire.lose_reply = lambda: None
        with pytest.raises(Unreachable) as raised:
            client.add_rule("refit_failed", [symbol])
        (rule,) = [rule for rule in client.rules() if rule.symbols == [symbol]]
        wire.lose_reply = lambda: None
        client.delete_rule(rule.id)
    assert raised.value.kind == "outcome-unknown"
