"""Reading alerts by cursor and by WebSocket, and the refusals of bad input."""

import pytest

from tests.harness.service import ok, problem
from tests.service.alerts.helpers import alerts_of, breach, cursor_of, make_rule, push_rows


def test_pages_give_each_alert_once(service, add_rule, warm, returns):
    add_rule("var_breach", warm, level=0.95)
    after, paged = cursor_of(service), []
    push_rows(service, warm, returns[1500:])
    while after is not None:
        page = ok(service.client.get("/v1/alerts", params={"after": after, "limit": 37}))
        paged, after = paged + page["items"], page["next"]
    ids = [int(alert["id"]) for alert in paged]
    assert len(ids) > 100 and ids == list(range(ids[0], int(page["cursor"]) + 1))
    assert [alert for alert in paged if alert["symbol"] == warm] == alerts_of(service, warm)
    assert ok(service.client.get("/v1/alerts", params={"last": 70, "symbol": warm}))["items"] == paged[-70:]


def test_symbol_filter_pages_past_other_symbols(service, add_rule, warm, returns):
    busy = f"{warm}x"
    add_rule("var_breach", warm)
    for _ in range(8):
        add_rule("var_breach", busy, level=0.95)
    first = breach(service, warm)
    cursor_of(service)  # on a cluster, different symbols' alerts have no order until they are in the log
    push_rows(service, busy, returns)
    cursor_of(service)
    second = breach(service, warm)
    page = ok(service.client.get("/v1/alerts", params={"symbol": warm, "limit": 1}))
    rest = ok(service.client.get("/v1/alerts", params={"symbol": warm, "after": page["next"]}))
    assert [alert["seq"] for alert in page["items"] + rest["items"]] == [first, second]
    assert int(rest["items"][0]["id"]) - int(page["items"][0]["id"]) > 1000
    assert ok(service.client.get("/v1/alerts", params={"symbol": warm, "last": 2}))["items"][0] == page["items"][0]


def test_websocket_sends_new_alerts_and_resumes(service, add_rule, warm):
    add_rule("var_breach", warm)
    breach(service, warm)
    with service.stream() as stream:
        stream.send(op="subscribe_alerts")
        stream.send(op="unsubscribe", symbols=["*"])
        assert stream.receive()["type"] == "unsubscribed"
        seq = breach(service, warm)
        live = stream.receive()
    assert (live["type"], live["seq"]) == ("alert", seq)
    missed = [breach(service, warm) for _ in range(2)]
    with service.stream() as stream:
        stream.send(op="subscribe_alerts", after=live["id"])
        assert [alert["seq"] for alert in stream.take(2)] == missed


def test_log_is_bounded_and_an_expired_cursor_is_named(small, symbol, returns):
    make_rule(small, "var_breach", symbol, level=0.95)
    old = cursor_of(small)
    with small.stream() as stream:
        stream.send(op="subscribe_alerts", after=old)
        stream.send(op="unsubscribe", symbols=["*"])
        stream.receive()
        push_rows(small, symbol, returns[:2000])
        outrun, *followed = stream.take(21)
        stream.send(op="subscribe_alerts", after=old)
        assert stream.receive()["error"]["status"] == 410
    refusal = problem(small.client.get("/v1/alerts", params={"after": old}), 410, "cursor-expired")
    kept = ok(small.client.get("/v1/alerts", params={"after": refusal["oldest_cursor"]}))["items"]
    assert len(kept) == 20 and kept == alerts_of(small) == ok(small.client.get("/v1/alerts?last=99"))["items"]
    assert (outrun["error"], followed) == (refusal, [{"type": "alert", **alert} for alert in kept])


@pytest.mark.parametrize("cursor", ["", "abc", "-1", "1.5", "٣", "9" * 15, "9" * 5000])
def test_bad_cursor_is_named(service, cursor):
    refusal = problem(service.client.get("/v1/alerts", params={"after": cursor}), 422, "invalid-cursor")
    assert refusal["errors"][0]["pointer"] == "/query/after"


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"kind": "moon_phase"}, "/kind", "moon_phase"),
        ({"symbols": []}, "/symbols", "at least 1"),
        ({"symbols": ["A", "x" * 65]}, "/symbols/1", "64"),
        ({"level": 99}, "/level", "0.99"),
        ({"threshold": 0.1}, "/threshold", "takes no threshold"),
        ({"kind": "volatility_above"}, "/threshold", "needs"),
        ({"kind": "volatility_jump", "factor": 1}, "/factor", "greater than 1"),
        ({"kind": "stale"}, "/seconds", "needs"),
        ({"cooldown": -1}, "/cooldown", "0"),
        ({"colour": "red"}, "/colour", "Unknown"),
        ({"kind": "var_above"}, "/threshold", "needs"),
        ({"symbols": None}, "/symbols", "either symbols or portfolios"),
        ({"portfolios": ["book"]}, "/symbols", "either symbols or portfolios"),
        ({"kind": "refit_failed", "symbols": None, "portfolios": ["book"]}, "/portfolios", "watches symbols"),
        ({"name": "two\nlines"}, "/name", "printable"),
        ({"format": "teams"}, "/format", "slack"),
        ({"headers": {"Host": "a"}}, "/headers", "set by the service"),
        ({"headers": {"X-Key": "a\r\nb"}}, "/headers", "printable ASCII"),
        ({"headers": {"X Key": "a"}}, "/headers", "no colon or space"),
        ({"webhook_url": ""}, "/webhook_url", "http://"),
        ({"webhook_url": "not a url"}, "/webhook_url", "http://"),
        ({"webhook_url": "https://"}, "/webhook_url", "host"),
    ],
)
def test_bad_rule_is_named_and_not_stored(small, fields, pointer, words):
    response = small.client.post("/v1/alert-rules", json={"kind": "var_breach", "symbols": ["A"]} | fields)
    (error,) = problem(response, 422)["errors"]
    assert error["pointer"] == pointer and words in error["detail"]
    assert ok(small.client.get("/v1/alert-rules"))["items"] == []


def test_too_many_rules_or_symbols_are_refused(small):
    rule = {"kind": "refit_failed", "symbols": list("ABCDE")}
    assert "at most 4 symbols" in problem(small.client.post("/v1/alert-rules", json=rule), 422)["detail"]
    made = [make_rule(small, "refit_failed", "A") for _ in range(3)]
    problem(small.client.post("/v1/alert-rules", json=rule | {"symbols": ["A"]}), 422, "too-many-rules")
    path = f"/v1/alert-rules/{made[0]['id']}"
    assert small.client.delete(path).status_code == 204
    problem(small.client.delete(path), 404, "unknown-rule")
    assert make_rule(small, "refit_failed", "A")["id"] not in {rule["id"] for rule in made}


def test_level_that_is_not_published_is_refused_or_warned_of(service, add_rule, warm):
    body = {"kind": "var_breach", "symbols": [warm], "level": 0.975}
    problem(service.client.post("/v1/alert-rules", json=body), 422, "level-not-published")
    assert "0.975" in add_rule("var_breach", f"{warm}-later", level=0.975)["warnings"][0]
    ok(service.put(warm, levels=[0.975]))
    assert add_rule("var_breach", warm, level=0.975)["warnings"] == []
