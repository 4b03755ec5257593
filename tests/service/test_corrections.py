"""Suspect ticks, and corrections."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from engine.online.registry import FIXED_MODELS, STREAM_MODELS
from engine.simulation import DEFAULT_PARAMS
from tests.harness.feeds import DAY, NEW_YORK, breached, codes, numbers, sessions, trades, walk, weekdays
from tests.harness.service import ok, path_of, problem
from tests.service.alerts.helpers import alerts_of, make_rule

MODELS = [{"model": model} for model in STREAM_MODELS]
MODELS += [{"model": model, "params": DEFAULT_PARAMS[model]} for model in FIXED_MODELS if model in DEFAULT_PARAMS]
CLOCKS = {"daily": weekdays(390), "calendar": sessions(5)}
YEAR_2062 = 2_903_299_200


def correct(service, symbol, **body):
    body = {"return" if name == "ret" else name: value for name, value in body.items()}
    return service.client.post(path_of(symbol, "/corrections"), json=body)


def flat(forecast):
    ret, variance, risk = numbers(forecast)
    return [ret, variance, *sum(risk, ())]


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model["model"])
def test_a_corrected_symbol_is_as_if_it_never_had_the_mistakes(service, symbol, model, clock):
    prices, times, clean = walk(390), CLOCKS[clock], f"{symbol}-clean"
    for name in (symbol, clean):
        ok(service.put(name, timezone=NEW_YORK, **model))
    service.push(clean, prices=prices[:300] + prices[301:380], times=times[:300] + times[301:380])
    sent = [*prices[:200], prices[200] * 100, *prices[201:300], 77.0, *prices[301:380]]
    service.push(symbol, prices=sent, times=[*times[:379], YEAR_2062])
    ok(correct(service, symbol, seq=201, price=prices[200]))
    ok(correct(service, symbol, seq=301, void=True))
    mended = ok(correct(service, symbol, at=YEAR_2062, time=times[379]))
    assert (mended["seq"], numbers(mended)) == (380, numbers(service.get(clean, "/forecast")))
    assert service.get(symbol)["coverage"] == service.get(clean)["coverage"]

    after = service.push(clean, prices=prices[380:], times=times[380:])
    service.push(symbol, prices=[price / 4 for price in prices[380:]], times=times[380:])
    assert flat(ok(correct(service, symbol, seq=381, split=4))) == pytest.approx(flat(after), rel=1e-9)


def test_what_was_published_stays_and_the_corrections_are_listed_once(service, symbol):
    prices, days = walk(100), weekdays(100)
    service.push(symbol, prices=[*prices[:60], prices[60] * 100, *prices[61:]], times=days)
    published = service.history(symbol)
    assert service.get(symbol)["suspect_seq"] == 61
    with service.stream(f"?symbols={symbol}") as stream:
        stream.take(2)
        first = ok(correct(service, symbol, at=days[60] - 60, price=prices[60]))
        assert stream.receive() == {"type": "revised", **first}
    assert ok(correct(service, symbol, seq=61, price=prices[60])) == first == service.get(symbol, "/forecast")
    published[60]["corrected"] = {"price": prices[60]}
    assert service.history(symbol) == published
    (note,) = service.get(symbol, "/corrections")["items"]
    assert (note["seq"], note["old"], note["new"]) == (61, {"price": prices[60] * 100}, {"price": prices[60]})
    assert service.get(symbol)["suspect_seq"] is None
    assert service.get(symbol, "/backtest")["risk"][-1]["breaches"] <= 3
    for price in (prices[60], prices[60] * 100):
        assert service.push(symbol, price=price, seq=61)["duplicate"]
    assert numbers(ok(service.put(symbol, model="ewma")) and service.get(symbol, "/forecast")) == numbers(
        ok(service.put(f"{symbol}-clean", model="ewma")) and service.push(f"{symbol}-clean", prices=prices, times=days)
    )


@pytest.mark.parametrize(
    ("wrong", "cause", "mend"),
    [
        (lambda price: {"price": price * 100}, "decimal-point", "price"),
        (lambda price: {"price": price / 100}, "decimal-point", "price"),
        (lambda price: {"price": price / 4}, "split", "split"),
        (lambda price: {"price": price / 2}, "split", "split"),
        (lambda price: {"price": price * 20}, "split", "split"),
        (lambda price: {"ret": price}, "price-as-return", "price"),
    ],
)
def test_a_suspect_tick_is_accepted_and_its_own_advice_mends_it(service, symbol, wrong, cause, mend):
    prices = walk(201)
    service.push(symbol, prices=prices[:200])
    rule = make_rule(service, "suspect_tick", symbol)
    (warning,) = service.push(symbol, **wrong(prices[200]))["warnings"]
    assert (warning["code"], warning["cause"], set(warning["correction"])) == ("suspect-tick", cause, {"seq", mend})
    assert path_of(symbol, "/corrections") in warning["detail"]
    assert [(alert["seq"], alert["detail"]) for alert in alerts_of(service, symbol)] == [(201, warning["detail"])]
    mended = ok(correct(service, symbol, **warning["correction"]))
    assert flat(mended) == pytest.approx(flat(service.push(f"{symbol}-clean", prices=prices)), rel=1e-6)
    assert not codes(mended)
    service.client.delete(f"/v1/alert-rules/{rule['id']}")


def test_suspects_inside_an_array_are_told_and_the_way_back_is_not_one(service, symbol, returns):
    prices = walk(200)
    prices[100] *= 100
    assert [warning["seq"] for warning in service.push(symbol, prices=prices)["warnings"]] == [101]
    reply = service.push(f"{symbol}-returns", returns=[*returns[:100], 1350.0, 0.01])
    assert [(warning["seq"], warning["cause"]) for warning in reply["warnings"]] == [(101, "price-as-return")]
    body = {"symbols": [symbol], "prices": [prices[-1] / 100]}
    (warning,) = ok(service.client.post("/v1/ticks?reply=compact", json=body))["warnings"]
    assert (warning["index"], warning["seq"]) == (0, 201)


def test_a_crash_is_a_breach_and_a_suspect_tick_can_be_confirmed(service, symbol):
    prices = walk(200)
    service.push(symbol, prices=prices)
    crash = service.push(symbol, price=prices[-1] * 0.77)
    assert breached(crash) and not codes(crash)
    halved = service.push(symbol, price=prices[-1] * 0.077)
    assert breached(halved) and codes(halved) == ["suspect-tick"]
    confirmed = ok(correct(service, symbol, seq=202, price=prices[-1] * 0.077))
    assert numbers(confirmed) == numbers(halved) and not codes(confirmed)


@pytest.mark.parametrize("mend", [{"void": True}, {"time": weekdays(101)[100]}])
def test_a_wrong_year_does_not_lock_the_symbol(service, symbol, mend):
    prices, days = walk(102), weekdays(102)
    service.push(symbol, prices=prices[:100], times=days[:100])
    assert service.push(symbol, price=prices[100], time=YEAR_2062)["warnings"][0]["cause"] == "time"
    refusal = problem(service.post(symbol, price=prices[101], time=days[101]), 409, "time-out-of-order")
    assert '{"seq": 101, "time"' in refusal["detail"] and path_of(symbol, "/corrections") in refusal["detail"]
    ok(correct(service, symbol, seq=101, **mend))
    kept = [index for index in range(102) if index != 100 or "time" in mend]
    clean = service.push(f"{symbol}-clean", prices=[prices[i] for i in kept], times=[days[i] for i in kept])
    assert numbers(service.push(symbol, price=prices[101], time=days[101])) == numbers(clean)


@pytest.mark.parametrize("mistake", ["price", "void", "time", "split"])
def test_the_last_trade_of_an_open_bar_is_corrected_and_the_bar_goes_on(service, symbol, mistake):
    (prices, times), clean = trades(1000), f"{symbol}-clean"
    at = next(index for index in range(900, 990) if times[index - 3] // 60 == times[index + 2] // 60)
    for name in (symbol, clean):
        ok(service.put(name, bar="1m"))
        service.push(name, prices=prices[:at], times=times[:at])
    scale = 4 if mistake == "split" else 1
    wrong, mend = {
        "price": ({"price": prices[at] * 100}, {"price": prices[at]}),
        "void": ({"price": 1.0}, {"void": True}),
        "time": ({"time": YEAR_2062}, {"time": times[at]}),
        "split": ({"price": prices[at] / 4}, {"split": 4}),
    }[mistake]
    service.push(symbol, **{"price": prices[at], "time": times[at]} | wrong)
    ok(correct(service, symbol, seq=at + 1, **mend))
    rest = slice(at + 1, None)
    if mistake != "void":
        service.push(clean, price=prices[at], time=times[at])
    expected = pytest.approx(
        flat(service.push(clean, prices=prices[rest], times=times[rest])), rel=1e-8 * (scale > 1), abs=0
    )
    assert flat(service.push(symbol, prices=[price / scale for price in prices[rest]], times=times[rest])) == expected
    assert flat(service.get(symbol, "/forecast")) == expected
    ok(service.put(symbol, side="short"))
    assert flat(service.get(symbol, "/forecast", side="long")) == expected


def test_ticks_during_corrections_count_once(service, symbol):
    prices = walk(3300)
    service.push(
        symbol, prices=[price * (100 if index % 300 == 150 else 1) for index, price in enumerate(prices[:3000])]
    )
    with ThreadPoolExecutor() as pool:
        pushing = pool.submit(lambda: [service.push(symbol, price=price) for price in prices[3000:]])
        for reply in pool.map(lambda i: correct(service, symbol, seq=i + 1, price=prices[i]), range(150, 3000, 300)):
            ok(reply)
        assert [reply["seq"] for reply in pushing.result()] == list(range(3001, 3301))
    assert numbers(service.get(symbol, "/forecast")) == numbers(service.push(f"{symbol}-clean", prices=prices))
    assert len(service.get(symbol, "/corrections")["items"]) == 10


@pytest.mark.parametrize(
    ("body", "status", "kind"),
    [
        ({"seq": 9, "void": True}, 404, "unknown-tick"),
        ({"at": 9 * DAY, "void": True}, 404, "unknown-tick"),
        ({"seq": 2, "price": 11}, 409, "tick-superseded"),
        ({"seq": 3, "time": 3 * DAY}, 409, "time-out-of-order"),
        ({"seq": 4, "time": 0}, 409, "time-out-of-order"),
        ({"seq": 3, "price": -1}, 422, "price-not-positive"),
        ({"seq": 3, "ret": 1e60}, 422, "return-too-large"),
        ({"seq": 4, "ret": 1e4}, 422, "price-out-of-range"),
        ({"seq": 3, "high": 11, "low": 10}, 422, "invalid-input"),
        ({"seq": 3}, 422, "invalid-input"),
        ({"price": 11}, 422, "invalid-input"),
        ({"seq": 3, "price": 11, "void": True}, 422, "invalid-input"),
        ({"seq": 3, "split": 0}, 422, "invalid-input"),
    ],
)
def test_a_wrong_correction_is_refused_and_changes_nothing(service, symbol, body, status, kind):
    ok(service.put(symbol, bar="1d"))
    before = service.push(symbol, prices=[10, 11, 12, 13], times=[0, DAY, DAY + 1, 2 * DAY])
    problem(correct(service, symbol, **body), status, kind)
    assert service.get(symbol, "/forecast") == before and not service.get(symbol, "/corrections")["items"]
    problem(correct(service, f"{symbol}-none", seq=1, void=True), 404, "unknown-symbol")
