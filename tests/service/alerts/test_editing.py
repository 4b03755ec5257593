"""Naming, editing and trying rules."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from standardwebhooks import Webhook

from app.problems import Problem
from app.services.alerts.options import amended, complete, shown_url
from app.services.alerts.rules import Rule
from tests.harness.processes import eventually
from tests.harness.service import ok, problem
from tests.service.alerts.helpers import alerts_of, breach, deliveries, edit, saying, story, trial


def test_edited_rule_keeps_its_id_and_what_it_remembers(service, add_rule, warm):
    rule = add_rule("volatility_above", warm, threshold=1e-6, name="Calm", cooldown=0)
    service.push(warm, ret=0.001)
    renamed = ok(edit(service, rule, name="Desk"))
    assert renamed == rule | {"name": "Desk"}
    service.push(warm, ret=0.001)
    assert ok(edit(service, rule, threshold=1.0, cooldown=None))["cooldown"] == 60
    service.push(warm, ret=0.001)
    assert story(service, warm, rule) == [("firing", 1501), ("cleared", 1503)]
    assert [alert["rule_name"] for alert in alerts_of(service, warm, rule)] == ["Calm", "Desk"]


def test_bad_edit_changes_nothing(service, add_rule, warm):
    rule = add_rule("var_breach", warm)
    before = ok(service.client.get(f"/v1/alert-rules/{rule['id']}"))
    bad = {"kind": "stale", "threshold": 1, "symbols": None, "level": 0.9, "portfolios": ["book"]}
    for name, value in bad.items():
        assert problem(edit(service, rule, name="New", **{name: value}), 422)["errors"][0]["pointer"] == f"/{name}"
    assert ok(service.client.get(f"/v1/alert-rules/{rule['id']}")) == before
    problem(edit(service, {"id": "0"}, name="New"), 404, "unknown-rule")
    problem(trial(service, rule), 409, "no-webhook")


def test_edits_at_one_time_are_all_kept(service, add_rule, symbol):
    rule, changes = add_rule("volatility_jump", symbol), {"name": "N", "factor": 3, "cooldown": 5, "max_age": 7}
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: ok(edit(service, rule, **{name: changes[name]})), changes))
    assert changes.items() <= ok(service.client.get(f"/v1/alert-rules/{rule['id']}")).items()


def test_rule_of_every_portfolio_ignores_symbols(service, warm):
    rule = ok(service.client.post("/v1/alert-rules", json={"kind": "var_breach", "portfolios": ["*"]}))
    breach(service, warm)
    assert rule["id"] in [item["id"] for item in ok(service.client.get("/v1/alert-rules"))["items"]]
    assert service.client.delete(f"/v1/alert-rules/{rule['id']}").is_success and not alerts_of(service, warm, rule)


def test_trial_is_signed_and_gives_the_answer_without_credentials(service, add_rule, new_receiver, symbol):
    receiver = new_receiver(saying(200, "ok")).start()
    rule = add_rule("var_breach", symbol, webhook_url=receiver.url, headers={"Authorization": "Bearer hunter22"})
    assert rule["headers"] == {"Authorization": "***"}
    assert ok(trial(service, rule)) == {"delivered": True, "status": 200, "answer": "ok", "error": None}
    (post,) = receiver.posts
    assert Webhook(rule["secret"]).verify(post.body, post.headers)["type"] == "test"
    ok(edit(service, rule, webhook_url=rule["webhook_url"], headers=rule["headers"] | {"X-Desk": "rates"}))
    receiver.answer = saying(401, "hunter22\nhas \x1bexpired" + "!" * 1000)
    refused = ok(trial(service, rule))
    assert not refused["delivered"] and refused["answer"] == ("*** has \ufffdexpired" + "!" * 1000)[:300]
    assert {"authorization": "Bearer hunter22", "x-desk": "rates"}.items() <= receiver.posts[1].headers.items()
    assert alerts_of(service, symbol) == []


def test_failed_delivery_shows_the_answer_and_goes_to_the_mended_url(service, add_rule, new_receiver, warm):
    wrong, right = new_receiver(saying(404, "no_service")).start(), new_receiver().start()
    rule = add_rule("var_breach", warm)
    hooked = ok(edit(service, rule, webhook_url=f"{wrong.url}/token1", format="slack"))
    assert hooked["secret"] and hooked["webhook_url"] == f"http://127.0.0.1:{wrong.port}/***"
    breach(service, warm)
    (failed,) = eventually(lambda: deliveries(service, rule, status="failed"))
    assert (failed["attempts"], failed["error"]) == (1, "The receiver answered 404. It said: no_service")
    assert ok(edit(service, rule, webhook_url=right.url))["secret"] is None
    ok(service.client.post(f"/v1/alert-rules/{rule['id']}/deliveries/retry"))
    (post,) = right.wait_for(1)
    assert warm in Webhook(hooked["secret"]).verify(post.body, post.headers)["text"]
    assert ok(edit(service, rule, webhook_url=None))["format"] == "standard" and not deliveries(service, rule)


def test_format_and_headers_belong_to_their_receiver():
    """Nothing here is looked up or dialled."""
    given = {"kind": "refit_failed", "symbols": ["A"], "created_at": 0.0, "headers": {"X-Key": "k"}}
    rule = Rule("1", **complete(given | {"webhook_url": "https://hooks.slack.com/services/T/B/token"}))
    assert (rule.format, shown_url(rule)) == ("slack", "https://hooks.slack.com/***")
    moved = {"webhook_url": "https://discord.com/api/webhooks/1/token"}
    for headers in ({}, {"headers": {"X-Key": "***"}}):
        with pytest.raises(Problem, match="header"):
            amended(rule, moved | headers)
    assert amended(rule, moved | {"headers": None})["format"] == "discord"
