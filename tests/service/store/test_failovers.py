"""One failover at a time: a primary that hangs, one that steps down, and one that takes writes with it."""

import socket
import time
from contextlib import ExitStack

import pytest

from app.store.alerts import keys as alert_keys
from tests.harness import jobs
from tests.harness.processes import eventually
from tests.harness.proxy import CuttingProxy
from tests.harness.replication import Group, ReplicatedCluster, SentinelSet, Server, key_of
from tests.harness.service import Service, ok, problem
from tests.service.alerts.helpers import alerts_of, breach, make_rule

pytestmark = pytest.mark.faults

NEVER = 600
"""As a time limit for Redis: a test that had to sit it out would fail."""


def symbol_on(store, group):
    return next(name for name in map("S{}".format, range(100)) if store.group_of(key_of(name)) is group)


def promotion(group):
    eventually(lambda: any(node.is_primary for node in group))


def fits(service, returns):
    return jobs.result(service, returns=returns[:500], model="garch")["params"]


@pytest.mark.parametrize("kind", [ReplicatedCluster, SentinelSet])
def test_ticks_subscribers_and_jobs_leave_a_primary_that_hangs(tmp_path, kind, returns):
    with (
        kind(tmp_path, replicas=1) as store,
        Service(tmp_path, redis_url=store.url, job_workers=1, store_timeout=NEVER) as service,
    ):
        group = store.group_of(alert_keys.LOG)
        name = symbol_on(store, group)
        service.push(name, ret=0.01)
        before = fits(service, returns)
        with service.stream(f"?symbols={name}") as stream:
            stream.through(1)
            group.settle()
            group.primary.hang()
            eventually(lambda: service.post(name, ret=0.01, seq=2).is_success)
            stream.through(2)
        assert fits(service, returns) == before


def test_calls_that_wait_for_a_hung_node_hold_up_no_other_node(tmp_path):
    with (
        ReplicatedCluster(tmp_path, replicas=0) as store,
        Service(tmp_path, redis_url=store.url, store_timeout=NEVER) as service,
    ):
        stuck, healthy = (symbol_on(store, group) for group in store.groups[:2])
        service.push(stuck, ret=0.01), service.push(healthy, ret=0.01)
        store.nodes[0].hang()
        with ExitStack() as waiting:
            for _ in range(200):
                connection = waiting.enter_context(socket.create_connection(("127.0.0.1", service.port)))
                connection.sendall(f"GET /v1/symbols/{stuck}/forecast HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            assert [service.push(healthy, ret=0.01)["seq"] for _ in range(20)] == list(range(2, 22))
            store.nodes[0].revive()


def test_the_service_follows_a_failover_behind_one_address(tmp_path, returns):
    with Server(tmp_path / "old") as old, Server(tmp_path / "new") as new, CuttingProxy(old.port) as address:
        new.client.replicaof("127.0.0.1", old.port)
        with Service(tmp_path, redis_url=address.url, job_workers=1) as service, service.stream("?symbols=A") as stream:
            service.push("A", ret=0.01)
            before = fits(service, returns)
            Group([old, new]).settle()
            old.client.execute_command("FAILOVER")
            eventually(lambda: new.is_primary and old.replication["master_failover_state"] == "no-failover")
            assert "not serving" in problem(service.post("A", ret=0.01), 503)["detail"]

            address.port = new.port
            assert service.push("A", ret=0.01)["seq"] == 2
            assert [message.get("seq") for message in stream.through(2)] == [None, 1, 2]
            assert fits(service, returns) == before


@pytest.mark.parametrize("resent", [-0.5, -0.7])
def test_lost_ticks_bring_a_reset_and_their_alerts_come_once(tmp_path, returns, resent):
    """The node that fails holds neither the alert log nor the service's pub/sub connection."""
    with ReplicatedCluster(tmp_path, replicas=1) as store, Service(tmp_path, redis_url=store.url) as service:
        listening = eventually(lambda: [node for node in store.nodes if node.client.pubsub_channels("*:commits*")])
        group = next(g for g in store.groups if g is not store.group_of(alert_keys.LOG) and g[0] not in listening)
        name = symbol_on(store, group)
        service.push(name, returns=returns[:1500])
        make_rule(service, "var_breach", name)
        breach(service, name)
        with service.stream(f"?symbols={name}") as stream:
            group.settle()
            group.primary.cut_off_replicas()
            for value in (-0.5, 0.01, 0.01):
                service.push(name, ret=value)
            stream.through(1504)
            assert [alert["seq"] for alert in alerts_of(service)] == [1501, 1502]
            group.primary.kill()
            promotion(group)

            refused = eventually(lambda: [r for r in [service.post(name, ret=0.01, seq=1505)] if r.status_code != 503])
            assert problem(refused[0], 409)["expected_seq"] == 1502
            replies = [service.push(name, ret=value) for value in (resent, 0.01, 0.01, 0.01)]
            reset, *heard = stream.through(1505)
        assert reset == {"type": "reset", "symbol": name, "last_seq": 1504}
        assert [message for message in heard if message["seq"] > 1501] == [{"type": "forecast", **r} for r in replies]
        assert [alert["return"] for alert in alerts_of(service)[1:]] == list(dict.fromkeys([-0.5, resent]))


def test_a_rule_holds_on_a_node_that_was_down_when_it_was_made(tmp_path, returns):
    with ReplicatedCluster(tmp_path, replicas=0) as store, Service(tmp_path, redis_url=store.url) as service:
        with_log = store.group_of(alert_keys.LOG)
        away = next(group for group in store.groups if group is not with_log)
        name = symbol_on(store, away)
        service.push(name, returns=returns[:1500])
        away[0].kill()
        make_rule(service, "var_breach", "*")
        away[0].revive()
        seq = breach(service.wait_until_ready(), name)
        assert [alert["seq"] for alert in alerts_of(service)] == [seq]


def test_nothing_is_acknowledged_or_alerted_that_no_replica_has(tmp_path, returns):
    with Server(tmp_path / "primary") as primary, Server(tmp_path / "replica") as replica:
        replica.client.replicaof("127.0.0.1", primary.port)
        settings = {"redis_url": primary.url, "wait_for_replicas": 1, "store_timeout": 4}
        with Service(tmp_path, **settings) as service, service.stream() as stream:
            service.push("A", returns=returns[:1500])
            make_rule(service, "var_breach", "A")
            stream.send(op="subscribe_alerts", after="0")
            primary.cut_off_replicas()
            for _ in range(2):
                refusal = problem(service.post("A", ret=-0.5, seq=1501), 503, "not-replicated")
                assert "VOLSTREAM_WAIT_FOR_REPLICAS" in refusal["detail"]
            problem(service.put("A", model="ewma"), 503, "not-replicated")
            problem(service.put("A", model="ewma"), 503, "not-replicated")
            problem(service.client.get("/readyz"), 503, "not-replicated")
            time.sleep(1.5)  # longer than an alert waits to be relayed
            assert not primary.client.exists(alert_keys.LOG)

            primary.let_replicas_in()
            assert ok(service.wait_until_ready().post("A", ret=-0.5, seq=1501))["duplicate"]
            assert stream.receive()["seq"] == 1501 and len(alerts_of(service)) == 1
