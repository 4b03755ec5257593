"""Alerts across replicas, and through kill -9."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from standardwebhooks import Webhook

from app.services.alerts.events import refit_failed
from app.services.wiring import open_services
from app.settings import Settings
from app.store.alerts.rules import RuleStore
from tests.harness.processes import eventually
from tests.harness.service import Service, problem
from tests.harness.stores import RedisServer
from tests.service.alerts.helpers import alerts_of, breach, breach_seqs, cursor_of, deliveries, make_rule, story


def kill_everything(service):
    """The API process, the worker and the embedded server, at once."""
    children = psutil.Process(service.process.pid).children()
    for process in (service.process, *children):
        with suppress(psutil.NoSuchProcess):
            process.kill()
    service.process.wait()
    psutil.wait_procs(children, timeout=1)


def with_core(service, work):
    """Work on the service's store from this process, as a worker does."""

    async def run():
        async with open_services(Settings(redis_url=service.settings["redis_url"])) as services:
            await work(services)

    asyncio.run(run())


def test_every_alert_arrives_after_an_outage_and_kill_9(start_service, new_receiver, returns):
    patience = {"webhook_timeout": 1, "webhook_min_backoff": 0.2, "webhook_max_backoff": 1}
    service = start_service(job_workers=1, job_nice=0, webhook_allow="127.0.0.1", **patience)
    down = new_receiver()
    hanging = new_receiver(lambda handler: handler.server.receiver.closing.wait() and None).start()
    service.push("SPX", returns=returns[:2200])
    rules = [make_rule(service, "var_breach", "SPX", level=0.95, webhook_url=r.url) for r in (down, hanging)]
    replies = [service.push("SPX", ret=value) for value in returns[2200:2350]]
    eventually(lambda: any(delivery["attempts"] for delivery in deliveries(service, rules[0])))
    hanging.wait_for(1)
    last = breach(service, "SPX")
    kill_everything(service)

    hanging.answer, hanging.posts = lambda _: 204, []
    service.start()
    later = [service.push("SPX", ret=value) for value in returns[2350:2500]]
    down.start()
    seqs = [*breach_seqs(replies, 0.95), last, *breach_seqs(later, 0.95)]
    assert len(seqs) > 20
    for rule, receiver in zip(rules, (down, hanging), strict=True):
        posts = receiver.wait_for(len(seqs))
        assert sorted(Webhook(rule["secret"]).verify(post.body, post.headers)["seq"] for post in posts) == seqs
        assert [alert["seq"] for alert in alerts_of(service, "SPX", rule)] == seqs


@pytest.fixture(scope="module")
def replicas(tmp_path_factory):
    """Two services on one Redis, with no worker and no receiver allowed."""
    folder = tmp_path_factory.mktemp("replicas")
    with (
        RedisServer(folder / "redis") as redis,
        Service(folder / "a", redis_url=redis.url) as first,
        Service(folder / "b", redis_url=redis.url) as second,
    ):
        yield first, second


def test_rule_made_on_one_replica_holds_for_the_next_tick_on_another(replicas, symbol, returns):
    first, second = replicas
    second.push(symbol, returns=returns[:1500])
    with first.stream() as stream:
        stream.send(op="subscribe_alerts", after=cursor_of(first))
        for _ in range(5):
            rule = make_rule(first, "var_breach", symbol)
            seq = breach(second, symbol)
            first.client.delete(f"/v1/alert-rules/{rule['id']}")
            breach(second, symbol)
            assert stream.receive()["seq"] == seq
    assert len(story(first, symbol)) == 5


def test_rule_whose_maker_died_before_stamping_takes_hold(replicas, symbol, monkeypatch):
    service = replicas[0]
    service.push(symbol, returns=[0.01, -0.01] * 20)
    monkeypatch.setattr(RuleStore, "_stamp_lanes", lambda _: asyncio.sleep(0))
    rule = {"kind": "volatility_above", "symbols": [symbol], "threshold": 1e-9, "created_at": 0.0}
    with_core(service, lambda services: RuleStore(services.database).add(rule, 1000))
    assert len(eventually(lambda: service.push(symbol, ret=0.01) and story(service, symbol))) == 1


def test_replicas_that_race_raise_each_alert_once(replicas, symbol, returns):
    replicas[0].push(symbol, returns=returns[:2200])
    make_rule(replicas[0], "var_breach", symbol, level=0.95)

    def push_and_read(index):
        reply = replicas[index % 2].push(symbol, ret=returns[index])
        cursor_of(replicas[index % 2])
        return reply

    with ThreadPoolExecutor(6) as pool:
        seqs = sorted(breach_seqs(pool.map(push_and_read, range(2200, 2500)), 0.95))
    assert seqs and story(replicas[1], symbol) == [("firing", seq) for seq in seqs]


def test_stale_fires_once_across_replicas(replicas, symbol):
    first, second = replicas
    symbols = [f"{symbol}-{index}" for index in range(20)]
    rule = make_rule(first, "stale", "*", seconds=0.5)
    for name in symbols:
        second.push(name, ret=0.01)
    eventually(lambda: all(story(first, name) for name in symbols))
    first.push(symbol, ret=0.01)
    eventually(lambda: story(first, symbol))
    assert [story(second, name) for name in symbols] == [[("firing", 1)]] * 20
    first.client.delete(f"/v1/alert-rules/{rule['id']}")


def test_refit_failure_that_is_reported_twice_alerts_once(replicas, symbol):
    service = replicas[0]
    make_rule(service, "refit_failed", symbol)

    async def report(services):
        for name, job in ((symbol, "1"), (symbol, "1"), (symbol, "2"), (f"{symbol}x", "3")):
            await refit_failed(services, name, job, "Too {few} returns.")

    with_core(service, report)
    assert [alert["job_id"] for alert in alerts_of(service) if alert["kind"] == "refit_failed"] == ["1", "2"]


def test_rule_with_a_receiver_that_is_not_listed_is_refused(replicas, new_receiver):
    body = {"kind": "var_breach", "symbols": ["SPX"], "webhook_url": new_receiver().start().url}
    refusal = problem(replicas[0].client.post("/v1/alert-rules", json=body), 422, "receiver-refused")
    assert "VOLSTREAM_WEBHOOK_ALLOW" in refusal["detail"]


def test_alerts_can_be_read_and_rules_deleted_while_redis_is_full(replicas, symbol, returns):
    service = replicas[0]
    service.push(symbol, returns=returns[:1500])
    rule = make_rule(service, "var_breach", symbol)
    seq = breach(service, symbol)
    with service.redis() as redis:
        redis.config_set("maxmemory", 1)
        try:
            assert story(service, symbol) == [("firing", seq)]
            assert service.client.delete(f"/v1/alert-rules/{rule['id']}").status_code == 204
        finally:
            redis.config_set("maxmemory", 0)
