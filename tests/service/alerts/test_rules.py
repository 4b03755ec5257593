"""What each kind of rule says, and when it keeps quiet."""

import time

import numpy as np
import pytest

from tests.harness.processes import eventually
from tests.harness.service import ok, path_of
from tests.service.alerts.helpers import CRASH, alerts_of, breach, breach_seqs, make_rule, push_rows, story

CALM = [0.001, -0.001] * 150
STORM = [CRASH] * 10


def crossings(seqs, states):
    changes = zip(seqs, states, [False, *states], strict=False)
    return [("firing" if state else "cleared", seq) for seq, state, earlier in changes if state != earlier]


def test_breach_alert_gives_the_loss_and_the_var_published_before_it(service, add_rule, warm):
    rule = add_rule("var_breach", warm)
    published = service.get(warm, "/forecast")["risk"][1]["value_at_risk"]
    service.push(warm, ret=CRASH, time="2008-10-15T20:00:00Z")
    service.push(warm, ret=-CRASH)
    (alert,) = alerts_of(service, warm)
    expected = {"kind": "var_breach", "rule_id": rule["id"], "seq": 1501, "time": "2008-10-15T20:00:00Z"}
    assert alert == alert | expected | {"level": 0.99, "return": CRASH, "value_at_risk": published}
    assert alert["message"].startswith(f"{warm} returned -0.2, a loss beyond its 99% VaR")


def test_repeated_and_refused_ticks_raise_nothing(service, add_rule, warm):
    add_rule("var_breach", warm)
    service.push(warm, ret=CRASH, seq=1501)
    assert service.push(warm, ret=CRASH, seq=1501)["duplicate"]
    assert service.post(warm, ret=-0.9, seq=1600).status_code == 409
    assert story(service, warm) == [("firing", 1501)]


def test_rule_watches_its_own_symbols_until_it_is_deleted(service, add_rule, warm, returns):
    other = f'{warm}/"{{x}}\\é'
    service.push(other, returns=returns[:1500])
    rule = add_rule("var_breach", other)
    for symbol in (warm, other):
        breach(service, symbol)
    assert service.client.delete(f"/v1/alert-rules/{rule['id']}").status_code == 204
    breach(service, other)
    assert (story(service, warm), story(service, other)) == ([], [("firing", 1501)])


def test_rules_agree_with_the_replies_over_years_of_ticks(service, add_rule, warm, returns):
    levels = {level: add_rule("var_breach", warm, level=level) for level in (0.95, 0.99)}
    above = add_rule("volatility_above", warm, threshold=0.015, cooldown=0)
    jump = add_rule("volatility_jump", warm, factor=1.3, cooldown=0)
    replies = [service.get(warm, "/forecast")]
    for part in np.split(np.array(returns[1500:3500]), [1, 3, 700, 701]):
        replies += push_rows(service, warm, part.tolist())
    seqs, volatility = [reply["seq"] for reply in replies[1:]], [reply["volatility"] for reply in replies]

    for level, rule in levels.items():
        assert story(service, warm, rule) == [("firing", seq) for seq in breach_seqs(replies[1:], level)]
    assert story(service, warm, above) == crossings(seqs, [value > 0.015 for value in volatility[1:]])
    jumps, bound = [], 0.0
    for seq, previous, value in zip(seqs, volatility, volatility[1:], strict=False):
        if value >= 1.3 * previous:
            jumps, bound = [*jumps, ("firing", seq)], 1.3 * previous
        elif value < bound:
            jumps, bound = [*jumps, ("cleared", seq)], 0.0
    assert story(service, warm, jump) == jumps
    assert min(len(story(service, warm, rule)) for rule in (above, jump, *levels.values())) > 4


def test_backtest_fires_at_red_and_not_at_amber(service, add_rule, symbol):
    service.push(symbol, returns=CALM)
    add_rule("backtest_red", symbol)
    for _ in range(9):
        breach(service, symbol)
    assert (service.get(symbol)["coverage"][1]["traffic_light"], story(service, symbol)) == ("amber", [])
    for _ in range(2):
        breach(service, symbol)
    push_rows(service, symbol, [0.001] * 300)
    assert story(service, symbol) == [("firing", 310), ("cleared", 552)]
    assert "10 breaches in 250 ticks" in alerts_of(service, symbol)[0]["message"]


def test_cooldown_silences_a_volatility_that_flaps(service, add_rule, warm):
    flapping = add_rule("volatility_above", warm, threshold=0.02, cooldown=0)
    cooled = add_rule("volatility_above", warm, threshold=0.02, cooldown=3600)
    breaches = add_rule("var_breach", warm, cooldown=3600)
    for _ in range(3):
        push_rows(service, warm, STORM + CALM)
    assert [status for status, _ in story(service, warm, flapping)] == ["firing", "cleared"] * 3
    assert story(service, warm, cooled) == story(service, warm, flapping)[:2]
    assert story(service, warm, breaches) == [("firing", 1501)]


def test_crossing_within_the_cooldown_fires_after_it(service, add_rule, warm):
    add_rule("volatility_above", warm, threshold=0.02, cooldown=0.3)
    push_rows(service, warm, STORM + CALM + STORM)
    assert len(story(service, warm)) == 2
    time.sleep(0.35)
    seq = service.push(warm, ret=-0.05)["seq"]
    assert story(service, warm)[2:] == [("firing", seq)]


def test_backfill_raises_one_alert_a_rule_at_most(service, add_rule, symbol, returns):
    rules = [add_rule(kind, symbol) for kind in ("var_breach", "volatility_jump", "backtest_red")]
    rules.append(add_rule("volatility_above", symbol, threshold=0.015, cooldown=0))
    service.push(symbol, returns=returns[:4500])
    assert story(service, symbol) == []
    service.push(symbol, returns=[*returns[:1500], CRASH])
    assert [len(story(service, symbol, rule)) for rule in rules] == [1, 1, 0, 1]


def test_array_of_old_ticks_is_history(service, add_rule, symbol, returns):
    add_rule("var_breach", symbol)
    above = add_rule("volatility_above", symbol, threshold=0.02)
    service.push(symbol, returns=[*returns[:499], CRASH], times=list(range(500)))
    assert story(service, symbol) == []
    service.push(symbol, ret=0.05, time=time.time())
    assert story(service, symbol) == story(service, symbol, above) == [("firing", 501)]


def test_max_age_ignores_old_single_ticks(service, add_rule, warm):
    add_rule("var_breach", warm, max_age=3600)
    service.push(warm, ret=CRASH, time=time.time() - 7200)
    service.push(warm, ret=-0.9, time=time.time())
    assert story(service, warm) == [("firing", 1502)]


def test_breach_inside_a_short_array_is_not_missed(service, add_rule, warm):
    add_rule("var_breach", warm)
    service.push(warm, returns=[0.001, -0.05, 0.001, -0.5, 0.001, 0.001])
    (alert,) = alerts_of(service, warm)
    assert (alert["seq"], alert["breaches"], alert["return"]) == (1504, 2, -0.5)


@pytest.mark.parametrize("kind", ["var_breach", "backtest_red"])
def test_rule_says_when_its_level_is_not_published(service, add_rule, warm, kind):
    add_rule(kind, warm)
    ok(service.put(warm, levels=[0.9]))
    push_rows(service, warm, [0.001, 0.001])
    ok(service.put(warm, levels=[0.99]))
    service.push(warm, ret=0.001)
    assert story(service, warm) == [("firing", 1501), ("cleared", 1503)]
    assert {alert["kind"] for alert in alerts_of(service, warm)} == {"level_missing"}


def test_state_forgets_a_deleted_rule(service, add_rule, warm):
    size = service.get(warm)["state_bytes"]
    rule = add_rule("volatility_above", warm, threshold=1e-9)
    service.push(warm, ret=0.001)
    assert service.get(warm)["state_bytes"] > size
    service.client.delete(f"/v1/alert-rules/{rule['id']}")
    service.push(warm, ret=0.001)
    assert service.get(warm)["state_bytes"] == size


def test_change_of_model_does_not_fire_a_rule_again(service, add_rule, warm):
    add_rule("volatility_above", warm, threshold=1e-9, cooldown=0)
    service.push(warm, ret=0.001)
    ok(service.put(warm, model="ewma", levels=[0.9, 0.95, 0.99]))
    service.push(warm, ret=0.001)
    assert story(service, warm) == [("firing", 1501)]


def test_stale_fires_clears_with_the_next_tick_and_fires_again(service, add_rule, warm):
    add_rule("stale", warm, seconds=0.3)
    assert eventually(lambda: story(service, warm)) == [("firing", 1500)]
    service.push(warm, ret=0.001)
    assert story(service, warm)[:2] == [("firing", 1500), ("cleared", 1501)]
    assert eventually(lambda: story(service, warm)[2:]) == [("firing", 1501)]


def test_stale_covers_a_named_symbol_that_never_ticked(service, add_rule, symbol):
    add_rule("stale", symbol, seconds=0.1)
    assert eventually(lambda: story(service, symbol)) == [("firing", 0)]
    assert service.client.get(path_of(symbol)).status_code == 404
    service.push(symbol, ret=0.001)
    assert eventually(lambda: story(service, symbol)[1:])[0] == ("cleared", 1)


def test_rule_of_every_symbol_covers_later_ones(small, symbol, returns):
    make_rule(small, "var_breach", "*")
    small.push(symbol, returns=returns[:1500])
    assert story(small, symbol) == []
    seq = breach(small, symbol)
    assert story(small, symbol) == [("firing", seq)]
