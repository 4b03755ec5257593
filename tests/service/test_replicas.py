"""Several processes on one store, also while they are killed."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

import engine
from tests.harness.processes import eventually, has_ended
from tests.harness.proxy import CuttingProxy
from tests.harness.records import stored_record
from tests.harness.service import ok, problem
from tests.harness.stores import Cluster


def test_workers_share_a_port_their_subscribers_and_their_metrics(start_service, returns):
    service = start_service(workers=2)
    with service.stream("?symbols=A") as stream, ThreadPoolExecutor(16) as pool:
        list(pool.map(lambda value: service.push("A", ret=value), returns[:400]))
        assert [message["seq"] for message in stream.through(400)[1:]] == list(range(1, 401))
    families = {family.name: family for family in text_string_to_metric_families(service.client.get("/metrics").text)}
    assert families["volstream_ticks"].samples[0].value == 400
    assert not any("symbol" in sample.labels for family in families.values() for sample in family.samples)

    children = psutil.Process(service.process.pid).children()
    service.kill()
    eventually(lambda: all(map(has_ended, children)))
    assert service.start().get("A")["seq"] == 400


def test_replicas_on_a_cluster_lose_nothing_while_slots_move(tmp_path, start_service, returns):
    names = [f"S{index}" for index in range(40)]
    with Cluster(tmp_path / "cluster") as cluster:
        first, second = start_service(redis_url=cluster.url), start_service(redis_url=cluster.url)
        with second.stream("?symbols=*") as stream, cluster.moving_slots():
            for count, value in enumerate(itertools.cycle(returns), 1):
                body = {"symbols": names, "returns": [value] * 40}
                assert ok((first, second)[count % 2].client.post("/v1/ticks?reply=compact", json=body))["errors"] == []
                if cluster.moves >= 20 and count >= 40:
                    break
            heard = stream.take(1 + 40 * count)[1:]
        expected = engine.replay(list(itertools.islice(itertools.cycle(returns), count))).forecast(1)[0]
        for name in names:
            assert [message["seq"] for message in heard if message["symbol"] == name] == list(range(1, count + 1))
            assert first.get(name, "/forecast")["variance"] == expected


@pytest.mark.faults
def test_every_acknowledged_tick_is_there_once_whatever_is_killed(start_redis, start_service, returns):
    """Two replicas, 100 symbols and 50,000 ticks. The producers wait at times, so that every kill meets traffic."""
    store, per_symbol = start_redis(), 500
    series = {f"S{index}": returns[index * 10 : index * 10 + per_symbol] for index in range(100)}
    allowed = [0]
    failed = threading.Event()

    def produce(names):
        chance = random.Random(names[0])
        for seq in range(1, per_symbol + 1):
            while seq > allowed[0] and not failed.is_set():
                time.sleep(0.01)
            ticks = [{"symbol": name, "return": series[name][seq - 1], "seq": seq} for name in names]
            eventually(lambda ticks=ticks: acknowledged(chance.choice(replicas), ticks), 180, httpx.TransportError)

    def acknowledged(replica, ticks):
        response = replica.client.post("/v1/ticks", json={"ticks": ticks})
        errors = (
            [r["error"] for r in response.json()["results"] if "error" in r]
            if response.is_success
            else [response.json()]
        )
        assert all(error["status"] in (429, 503) for error in errors), errors
        return not errors

    def restart(process):
        process.kill()
        process.start()

    def kill_worker():
        eventually(lambda: replicas[0].children("worker"))[0].kill()

    def kill_with_children(replica):
        for child in psutil.Process(replica.process.pid).children():
            child.kill()
        restart(replica)

    with CuttingProxy(store.port) as proxy, ThreadPoolExecutor(10) as pool:
        replicas = [start_service(redis_url=proxy.url, job_workers=count) for count in (1, 0)]
        proxy.cut_every = 7
        producers = [pool.submit(produce, list(series)[start::10]) for start in range(10)]
        faults = [
            lambda: restart(store),
            lambda: kill_with_children(replicas[0]),
            kill_worker,
            lambda: restart(replicas[1]),
        ]
        try:
            for fault in [*faults, *faults[::3]]:
                allowed[0] += 80
                eventually(lambda: replicas[1].client.get("/v1/symbols/S0").json().get("seq", 0) > allowed[0] - 60)
                fault()
        finally:
            failed.set()
        for producer in producers:
            producer.result()

        assert proxy.cuts > 50
        for name, sent in series.items():
            run, items = engine.replay([*sent, 0.0]), replicas[0].history(name)
            assert [item["return"] for item in items] == sent
            final = replicas[1].get(name, "/forecast")
            assert (final["seq"], final["variance"]) == (per_symbol, run.variance[-1])
            assert [risk["value_at_risk"] for risk in final["risk"]] == run.value_at_risk[-1].tolist()
            assert stored_record(replicas[0], name).state.tobytes() == engine.replay(sent).chain.tobytes()


def test_subscribers_hear_the_other_nodes_while_one_is_down(tmp_path, start_service, returns):
    with Cluster(tmp_path / "cluster", cluster_require_full_coverage="no") as cluster:
        service = start_service(redis_url=cluster.url)
        ok(service.client.post("/v1/alert-rules", json={"kind": "var_breach", "symbols": ["A"]}))
        service.push("A", returns=returns[:200])
        needed = ("*:record:A", "*{volstream}*")
        spare = next(node for node in cluster.nodes if not any(map(node.client.keys, needed)))
        with service.stream("?symbols=*") as stream:
            stream.send(op="subscribe_alerts", after=ok(service.client.get("/v1/alerts"))["cursor"])
            stream.send(op="unsubscribe", symbols=["B"])
            assert stream.take(3)[-1]["type"] == "unsubscribed"
            spare.kill()
            problem(service.client.get("/readyz"), 503)
            service.push("A", ret=-0.5)
            heard = set()

            def has_heard_of_the_loss():
                service.push("A", ret=0.001)
                with suppress(TimeoutError):
                    while message := stream.receive(0.1):
                        heard.add((message["type"], message["seq"]))
                return heard >= {("forecast", 201), ("alert", 201)}

            eventually(has_heard_of_the_loss)
