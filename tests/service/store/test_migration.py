"""A slot migration that outlasts the time limit."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from redis.crc import key_slot

import engine
from app.store.keys import Keys
from tests.harness.service import Service, ok, path_of, problem
from tests.harness.stores import Cluster, system_redis
from tests.service.alerts.helpers import make_rule

KEYS = Keys(16, True, b"")


@pytest.mark.faults
@pytest.mark.parametrize("server", ["valkey", "redis"])
def test_a_symbol_waits_only_while_its_own_keys_are_split(tmp_path, returns, server):
    names = [name for name in map("S{}".format, range(200)) if KEYS.partition(name) == 0][:3]
    stays, moves, splits = names
    sent = dict.fromkeys(names, 300)

    def push(*symbols):
        ticks = [{"symbol": name, "return": returns[sent[name]]} for name in symbols]
        results = ok(service.client.post("/v1/ticks", json={"ticks": ticks}))["results"]
        for name, result in zip(symbols, results, strict=True):
            sent[name] += "error" not in result
        return [result.get("error") for result in results]

    with (
        Cluster(tmp_path, binary=system_redis() if server == "redis" else None) as cluster,
        Service(tmp_path, redis_url=cluster.url, store_timeout=5) as service,
    ):
        make_rule(service, "volatility_above", "*", threshold=1.0)
        for name in names:
            service.push(name, returns=returns[:300])
        slot = key_slot(KEYS.of_symbol(stays, "record"))
        with service.stream(f"?symbols={moves}") as stream, cluster.migration(slot, *cluster.nodes[:2]) as move:
            assert push(*names) == [None] * 3
            move(KEYS.of_symbol(moves, "record"), KEYS.of_symbol(moves, "history"), KEYS.of_symbol(splits, "record"))
            *others, refusal = push(*names)
            assert others == [None] * 2 and refusal["status"] == 503 and "migration" in refusal["detail"]
            assert "migration" in problem(service.client.get(path_of(splits, "/forecast")), 503)["detail"]
            assert [service.get(name, "/forecast")["seq"] for name in (stays, moves)] == [302, 302]

            move(KEYS.of_partition(0, "commits"))
            with ThreadPoolExecutor(1) as pool:
                waiting = pool.submit(push, splits)
                assert push(stays, moves) == [None] * 2 and not waiting.done()
                move(KEYS.of_symbol(splits, "history"))
                assert waiting.result() == [None]
            assert service.push(moves, ret=returns[302], seq=303)["duplicate"]
            assert [message["seq"] for message in stream.through(303)[1:]] == [300, 301, 302, 303]
        assert push(*names) == [None] * 3
        for name, count in sent.items():
            assert service.get(name, "/forecast")["variance"] == engine.replay(returns[:count]).forecast(1)[0]
