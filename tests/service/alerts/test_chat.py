"""Slack's and Discord's messages against the rules that those services document, and digests."""

import itertools
import json
import re
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from standardwebhooks import Webhook

from app.services.alerts import formats
from app.services.alerts.rules import Rule
from app.services.alerts.wording import document
from tests.harness.processes import eventually
from tests.harness.service import ok
from tests.service.alerts.helpers import alerts_of, breach, deliveries, make_rule, push_rows, saying, trial

AWKWARD = ["<!channel>", "<@U123>", "@everyone", "<@&1>", "#general", "[a](http://a.test)", "www.a.test", "`*_", "&"]
LIVE = re.compile(r"[@#][\w&!]|://|www\.")


def units(text):
    return len(text.encode("utf-16-le")) // 2


def slack_text(body):
    """What Slack would show, of a body that it would take."""
    assert 0 < len(body["text"]) <= 4000 and body["mrkdwn"] is False and len(body["blocks"]) <= 50
    texts = [text for block in body["blocks"] for text in block.get("elements") or [block["text"]]]
    assert all(text["type"] == "plain_text" and 0 < units(text["text"]) <= 3000 for text in texts)
    for text in [body["text"], *(text["text"] for text in texts)]:
        assert not re.search(r"[<>]|&(?!amp;|lt;|gt;)", text) and not LIVE.search(text.replace("&", " "))
    return "\n".join(text["text"] for text in texts)


def discord_text(body):
    """The same for Discord. Outside code spans, the only markup is the bold title."""
    content = body["content"]
    assert 0 < units(content) <= 2000 and body["allowed_mentions"] == {"parse": []} and body["flags"] == 4
    outside = re.sub(r"`[^`\n]+`", "", content).replace("**", "", 2)
    assert not re.search(r"[`*_~|<>\[\]@#\\]", outside) and not LIVE.search(content)
    return content


TEXT_OF = {"slack": slack_text, "discord": discord_text}
texts = st.lists(st.sampled_from([*AWKWARD, "😀" * 64, "&" * 64, "@" * 64, "\\", "A"]), min_size=1).map("".join)


@pytest.mark.parametrize("format", TEXT_OF)
@given(texts, st.lists(texts, min_size=1, max_size=8), st.sampled_from([1, 5, 300]))
def test_any_names_stay_text_and_within_the_limits(format, name, symbols, repeats):
    rule = Rule("1", "refit_failed", 0.0, ["*"], name=name[:100], format=format)
    facts = [rule.alert("firing", text[:64], 1, None, 0.0) | {"detail": (text * repeats)[:1000]} for text in symbols]
    alerts = [document(number, alert) for number, alert in enumerate(facts * repeats, 1)]
    for message in (alerts, alerts[:1]):
        assert "A refit of" in TEXT_OF[format](json.loads(formats.body(rule, message, 60)))


@pytest.mark.parametrize(
    ("kind", "watched", "facts", "expected"),
    [
        ("var_breach", "portfolios", {"pnl": -12345.6}, "Portfolio A lost 12,345.60, beyond its 99% VaR of 8,702.40."),
        ("var_above", "portfolios", {"threshold": 5e3}, "The 99% VaR of portfolio A is 8,702.40, above 5,000.00."),
        ("var_above", "symbols", {"threshold": 5e3}, "The 99% VaR of A is 8702, above 5000."),
        ("suspect_tick", "symbols", {"detail": "A split?"}, "Tick 7 of A is suspect: A split?"),
    ],
)
def test_wording(kind, watched, facts, expected):
    alert = Rule("1", kind, 0.0, **{watched: ["*"]}).alert("firing", "A", 7, None, 0.0)
    assert document(1, alert | {"level": 0.99, "value_at_risk": 8702.4} | facts)["message"] == expected


def test_chats_get_a_message_a_second_and_the_rest_that_they_ask_for(service, add_rule, new_receiver, symbol, returns):
    name, heard, receivers = f"{symbol} <!channel> @everyone", {"slack": [], "discord": []}, {}
    answers = {
        "slack": iter([saying(200, "ok"), saying(429, Retry_After="2")]),
        "discord": iter([saying(200), saying(200, X_RateLimit_Remaining="0", X_RateLimit_Reset_After="2.0")]),
    }
    service.push(name, returns=returns[:1500])
    for format in TEXT_OF:

        def answer(handler, format=format):
            heard[format].append(time.monotonic())
            return next(answers[format], saying(200))(handler)

        receivers[format] = new_receiver(answer).start()
        add_rule("var_breach", name, webhook_url=receivers[format].url, format=format)
    push_rows(service, name, [-0.03, -0.07, -0.2])
    for format, text_of in TEXT_OF.items():
        assert all(symbol in text_of(post.alert) for post in receivers[format].wait_for(3))
        first, second, *_ = (later - earlier for earlier, later in itertools.pairwise(heard[format]))
        assert first >= 0.99 and second >= 1.99
    assert receivers["discord"].posts[0].path == "/hook?wait=true"


@pytest.mark.faults
def test_sell_off_across_2000_symbols_is_one_message(start_service, new_receiver, returns):
    service, names = start_service(job_workers=1, webhook_allow="127.0.0.1"), [f"S{n}" for n in range(2000)]
    for value in returns[:40]:
        ok(service.client.post("/v1/ticks?reply=compact", json={"symbols": names, "returns": [value] * 2000}))
    receivers = {format: new_receiver().start() for format in ("standard", *TEXT_OF)}
    rules = {
        format: make_rule(service, "var_breach", "*", webhook_url=receiver.url, format=format, group_seconds=5)
        for format, receiver in receivers.items()
    }
    losses = [-0.07 - n * 1e-5 if n < 873 else 0.0 for n in range(2000)]
    ok(service.client.post("/v1/ticks?reply=compact", json={"symbols": names, "returns": losses}))
    (post,) = receivers["standard"].wait_for(1)
    digest = Webhook(rules["standard"]["secret"]).verify(post.body, post.headers)
    assert digest["count"] == 873 and digest["alerts"] == alerts_of(service, rule=rules["standard"])
    for format, text_of in TEXT_OF.items():
        text = text_of(receivers[format].wait_for(1)[0].alert)
        assert "873 alerts on 873 symbols" in text and "and 853 more" in text
        assert re.search(r"S\d+", text)[0] == "S872"
    eventually(lambda: not any(deliveries(service, rule) for rule in rules.values()))
    assert [len(receiver.posts) for receiver in receivers.values()] == [1, 1, 1]
    assert ok(trial(service, rules["slack"]))["delivered"]
    assert "a trial" in slack_text(receivers["slack"].posts[1].alert)


def test_digest_is_tried_again_as_it_was(service, add_rule, new_receiver, warm):
    receiver = new_receiver(lambda _: 503).start()
    rule = add_rule("var_breach", warm, webhook_url=receiver.url, group_seconds=1)
    push_rows(service, warm, [-0.03, -0.07])
    receiver.wait_for(1)
    last = breach(service, warm)
    first, second = receiver.wait_for(2)
    receiver.answer = lambda _: 204
    eventually(lambda: not deliveries(service, rule))
    assert [[alert["seq"] for alert in post.alert["alerts"]] for post in (first, second)] == [[1501, 1502], [last]]
    assert len({(post.headers["webhook-id"], post.body) for post in receiver.posts}) == 2 < len(receiver.posts)
