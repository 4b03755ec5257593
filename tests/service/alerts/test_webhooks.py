"""Alerts that reach a receiver through a running service."""

from importlib import import_module

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from benchmarks.data import table
from tests.harness.processes import eventually
from tests.harness.service import ok, problem
from tests.reference import needs_reference
from tests.service.alerts.helpers import alerts_of, breach, breach_seqs, cursor_of, deliveries, make_rule


def sp500_closes(year):
    """The data that ships with arch ends in 2018."""
    return import_module("arch.data.sp500").load()["Adj Close"] if year <= 2018 else table("sp500")["close"]


@pytest.mark.parametrize("year", [2008, pytest.param(2020, marks=needs_reference)])
def test_crisis_year_gives_one_alert_a_breach_by_every_channel(service, add_rule, new_receiver, symbol, year):
    closes, receiver = sp500_closes(year), new_receiver().start()
    rule = add_rule("var_breach", symbol, level=0.99, webhook_url=receiver.url)
    past = closes.loc[f"{year - 5}-01-01" : f"{year - 1}-12-31"]
    service.push(symbol, prices=past.tolist(), times=[str(day)[:10] for day in past.index])
    with service.stream() as stream:
        stream.send(op="subscribe_alerts", after=cursor_of(service))
        days = closes.loc[f"{year}-01-01" : f"{year}-12-31"]
        replies = [service.push(symbol, price=price, time=str(day)[:10]) for day, price in days.items()]
        seqs = breach_seqs(replies)
        assert len(replies) == 253 and len(seqs) >= 3
        seqs.append(breach(service, symbol))  # a last one, before which any surplus alert would have come
        streamed = stream.take(len(seqs))
    logged = alerts_of(service, symbol)
    posted = [Webhook(rule["secret"]).verify(post.body, post.headers) for post in receiver.wait_for(len(seqs))]
    assert [alert["seq"] for alert in logged] == seqs
    assert streamed == posted == [{"type": "alert", **alert} for alert in logged]
    assert len(receiver.posts) == len(seqs)


def test_each_rule_signs_with_its_own_secret(service, add_rule, new_receiver, warm):
    receiver = new_receiver().start()
    secrets = {r["id"]: r["secret"] for r in (add_rule("var_breach", warm, webhook_url=receiver.url) for _ in "ab")}
    breach(service, warm)
    first, second = receiver.wait_for(2)
    assert Webhook(secrets[first.alert["rule_id"]]).verify(first.body, first.headers)
    with pytest.raises(WebhookVerificationError):
        Webhook(secrets[first.alert["rule_id"]]).verify(second.body, second.headers)


def test_retry_has_the_same_id_and_body_and_holds_up_no_later_alert(service, add_rule, new_receiver, warm):
    receiver = new_receiver(lambda handler: 500 if handler.post.alert["seq"] == 1501 else 200).start()
    rule = add_rule("var_breach", warm, webhook_url=receiver.url)
    for _ in range(2):
        breach(service, warm)
    receiver.wait_for(2)
    (waiting,) = eventually(lambda: len(found := deliveries(service, rule)) == 1 and found[0]["attempts"] and found)
    assert (waiting["status"], waiting["error"]) == ("pending", "The receiver answered 500.")
    receiver.answer = lambda _: 200
    eventually(lambda: not deliveries(service, rule))
    tries = [(post.headers["webhook-id"], post.body) for post in receiver.posts if post.alert["seq"] == 1501]
    assert len(tries) > 1 and len(set(tries)) == 1


def test_receiver_that_hangs_holds_up_neither_ticks_nor_others(service, add_rule, new_receiver, warm):
    hanging = new_receiver(lambda handler: handler.server.receiver.closing.wait() and None).start()
    healthy = new_receiver().start()
    stuck = [add_rule("var_breach", warm, webhook_url=hanging.url) for _ in range(20)]
    add_rule("var_breach", warm, webhook_url=healthy.url)
    breach(service, warm)
    hanging.wait_for(20)
    seqs = [1501, *(breach(service, warm) for _ in range(9))]
    assert [post.alert["seq"] for post in healthy.wait_for(10)] == seqs
    assert len(deliveries(service, stuck[0], status="pending")) == 10


def test_failed_deliveries_are_listed_counted_and_sent_again(small, new_receiver, symbol, returns):
    receiver = new_receiver(lambda _: 503).start()
    rule = make_rule(small, "var_breach", symbol, webhook_url=receiver.url)
    path = f"/v1/alert-rules/{rule['id']}"
    small.push(symbol, returns=returns[:1500])
    seqs = [breach(small, symbol) for _ in range(3)]
    failed = eventually(lambda: len(found := deliveries(small, rule, status="failed")) == 3 and found)
    assert [delivery["alert"]["seq"] for delivery in failed] == seqs and failed[0]["attempts"] > 1
    assert deliveries(small, rule, after=failed[0]["id"], limit=1) == failed[1:2]
    assert ok(small.client.get(path))["deliveries"] == {"pending": 0, "failed": 3}
    assert 'volstream_undelivered{status="failed"} 3.0' in small.client.get("/metrics").text

    first_ids = {post.headers["webhook-id"] for post in receiver.posts}
    receiver.answer, receiver.posts = lambda _: 204, []
    assert ok(small.client.post(f"{path}/deliveries/{failed[1]['id']}/retry")) == {"queued": 1}
    assert receiver.wait_for(1)[0].alert["seq"] == seqs[1]
    problem(small.client.post(f"{path}/deliveries/{failed[1]['id']}/retry"), 404, "unknown-delivery")
    assert ok(small.client.post(f"{path}/deliveries/retry")) == {"queued": 2}
    assert {post.headers["webhook-id"] for post in receiver.wait_for(3)} == first_ids
    eventually(lambda: not deliveries(small, rule))
    assert 'volstream_deliveries_total{outcome="delivered"} 0.0' not in small.client.get("/metrics").text


def test_deliveries_of_a_dead_receiver_are_bounded_and_go_with_their_rule(small, new_receiver, symbol, returns):
    rule = make_rule(small, "var_breach", symbol, webhook_url=new_receiver(lambda _: 500).start().url)
    small.push(symbol, returns=returns[:1500])
    seqs = [breach(small, symbol) for _ in range(15)]
    eventually(lambda: (found := deliveries(small, rule)) and [d["alert"]["seq"] for d in found] == seqs[-5:])
    assert 'volstream_deliveries_total{outcome="dropped"} 10.0' in small.client.get("/metrics").text
    small.client.delete(f"/v1/alert-rules/{rule['id']}")
    with small.redis() as redis:
        eventually(lambda: not redis.keys(f"*:alerts:*:{rule['id']}"))


def test_secret_is_shown_once_and_credentials_never(small, new_receiver, symbol, returns):
    receiver = new_receiver(lambda _: 410).start()
    url = f"http://me:hunter2@127.0.0.1:{receiver.port}/hook?token=hunter3"
    rule = make_rule(small, "var_breach", symbol, webhook_url=url)
    small.push(symbol, returns=returns[:1500])
    breach(small, symbol)
    eventually(lambda: deliveries(small, rule, status="failed"))
    paths = ["", f"/{rule['id']}", f"/{rule['id']}/deliveries"]
    visible = small.log + "".join(small.client.get(f"/v1/alert-rules{path}").text for path in paths)
    assert "was given up" in visible and receiver.posts[0].path == "/hook?token=hunter3"
    assert "hunter" not in visible and rule["secret"].removeprefix("whsec_") not in visible


def test_failed_refit_is_announced(service, add_rule, new_receiver, symbol):
    receiver = new_receiver().start()
    add_rule("refit_failed", symbol, webhook_url=receiver.url)
    service.push(symbol, returns=[0.0] * 200)
    ok(service.put(symbol, refit={"every": 100, "model": "garch"}))
    service.push(symbol, returns=[0.0] * 100)
    (post,) = receiver.wait_for(1)
    assert post.alert["kind"] == "refit_failed" and post.alert["detail"] in post.alert["message"]
