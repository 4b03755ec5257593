"""Pushing returns and prices."""

import math
from itertools import pairwise

import numpy as np
import pytest

import engine
from tests.harness.service import ok, path_of, problem


def numbers(forecast):
    return [
        forecast["variance"],
        *(risk[name] for risk in forecast["risk"] for name in ("value_at_risk", "expected_shortfall")),
    ]


def test_ticks_one_by_one_as_an_array_and_by_replay_agree_to_the_bit(service, symbol, returns):
    sample = returns[:300]
    singles = [service.push(symbol, ret=value) for value in sample]
    whole = service.push(f"{symbol}-array", returns=sample)
    run = engine.replay([*sample, 0.0])

    assert numbers(whole) == numbers(singles[-1])
    assert [numbers(item) for item in service.history(f"{symbol}-array")] == [numbers(reply) for reply in singles]
    for index, reply in enumerate(singles[29:], start=30):
        assert reply["variance"] == run.variance[index]
        assert [risk["value_at_risk"] for risk in reply["risk"]] == run.value_at_risk[index].tolist()


def test_a_symbol_is_not_ready_until_thirty_moves(service, symbol, returns):
    early = service.push(symbol, returns=[*returns[:29], 0.0, 0.0])
    assert (early["ready"], early["volatility"], set(numbers(early))) == (False, None, {None})
    assert service.push(symbol, ret=0.01)["ready"]


def test_a_large_loss_is_a_breach_and_raises_the_variance_of_its_own_reply(service, symbol, returns):
    before = service.push(symbol, returns=returns[:500])
    loss = service.push(symbol, ret=-50 * before["volatility"])
    gain = service.push(symbol, ret=50 * loss["volatility"])
    assert loss["variance"] > before["variance"]
    assert [risk["breached"] for risk in loss["risk"]] == [True, True]
    assert [risk["breached"] for risk in gain["risk"]] == [False, False]


def test_breached_compares_a_tick_with_the_var_published_before_it(service, symbol, returns):
    service.push(symbol, returns=returns[:1500])
    items = service.history(symbol)
    expected = [after["return"] < -before["risk"][0]["value_at_risk"] for before, after in pairwise(items[29:])]
    assert [item["risk"][0]["breached"] for item in items[30:]] == expected
    coverage = service.get(symbol)["coverage"][0]
    assert (coverage["observations"], coverage["breaches"]) == (250, sum(expected[-250:]))


@pytest.mark.parametrize(("transform", "expected"), [("log", math.log(1.1)), ("simple", 0.1), ("diff", 10.0)])
def test_prices_become_returns_and_a_return_moves_the_price(service, symbol, transform, expected):
    ok(service.put(symbol, transform=transform))
    first = service.push(symbol, price=100)
    assert (first["seq"], first["return"]) == (1, None)
    assert service.push(symbol, price=110)["return"] == pytest.approx(expected)
    service.push(symbol, ret=-0.05)
    assert service.push(symbol, price=service.get(symbol)["price"])["return"] == 0
    assert service.get(symbol)["price"] < 110


def test_equal_prices_keep_a_symbol_unready_until_it_moves(service, symbol, returns):
    assert not service.push(symbol, prices=[50.0] * 500)["ready"]
    moved = service.push(symbol, prices=(50 * np.exp(np.cumsum(returns[:40]))).tolist())
    assert moved["risk"][1]["expected_shortfall"] > moved["risk"][1]["value_at_risk"] > 0


@pytest.mark.parametrize("price", [-36.98, 0])
def test_a_price_that_is_not_positive_suggests_diff_under_which_it_works(service, symbol, returns, price):
    prices = (60 * np.exp(np.cumsum(returns[:100]))).tolist()
    service.push(symbol, prices=prices)
    refusal = problem(service.post(symbol, prices=[18.27, price]), 422, "price-not-positive")
    assert str(price) in refusal["detail"] and "transform: diff" in refusal["detail"]
    assert refusal["errors"][0]["pointer"] == "/prices/1"

    ok(service.put(symbol, transform="diff"))
    after = service.push(symbol, prices=[18.27, price])
    assert after["variance"] == engine.replay(np.diff([*prices, 18.27, price])).forecast(1)[0]


@pytest.mark.parametrize(
    "bad", ["NaN", "Infinity", "-Infinity", "null", "true", '"abc"', '"0,1"', "1e150", "1e999", "[1]"]
)
def test_a_bad_element_is_pointed_at_and_changes_nothing(service, symbol, returns, bad):
    before = service.push(symbol, returns=returns[:50])
    refusal = problem(service.client.post(path_of(symbol, "/ticks"), content=f'{{"returns": [0.1, 0.2, {bad}]}}'), 422)
    assert refusal["errors"][0]["pointer"] == "/returns/2"
    assert service.get(symbol, "/forecast") == before


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        ({}, ""),
        ({"ret": 0.1, "price": 3}, ""),
        ({"ret": 0.1, "volume": 3}, "/volume"),
        ({"returns": []}, "/returns"),
        ({"ret": 0.1, "seq": 0}, "/seq"),
        ({"ret": 0.1, "seq": True}, "/seq"),
        ({"ret": 0.1, "time": "yesterday"}, "/time"),
        ({"ret": 0.1, "time": 1e22}, "/time"),
        ({"returns": [0.1, 0.2], "times": [1]}, "/times"),
        ({"returns": [0.1, 0.2], "time": 1}, "/time"),
        ({"ret": 1e150}, "/return"),
    ],
)
def test_a_bad_first_request_creates_no_symbol(service, symbol, body, pointer):
    assert problem(service.post(symbol, **body), 422)["errors"][0]["pointer"] == pointer
    problem(service.client.get(path_of(symbol)), 404, "unknown-symbol")


def test_an_equal_time_is_accepted_and_an_earlier_one_is_not(service, symbol):
    assert service.push(symbol, ret=0.01, time="2026-03-02T22:00:00+01:00")["time"] == "2026-03-02T21:00:00Z"
    service.push(symbol, ret=0.02, time=1772485200)
    assert service.push(symbol, ret=0.03)["time"] is None
    problem(service.post(symbol, ret=0.04, time=1772485199.5), 409, "time-out-of-order")
    late = problem(service.post(symbol, returns=[1, 2, 3], times=[2e9 + 1, 2e9 + 3, 2e9 + 2]), 409)
    assert late["errors"][0]["pointer"] == "/times/2"
    assert service.get(symbol)["seq"] == 3


@pytest.mark.parametrize(
    "name",
    ["BTC/USD", "^GSPC", "EURUSD=X", "BRK.B", "7203:TYO", "a b%2F{x}", "日経225", "A/forecast", "<b>,?#", "x" * 52],
)
def test_any_printable_symbol_works(service, symbol, name):
    name = symbol + name
    assert service.push(name, ret=0.01)["symbol"] == name
    assert service.get(name)["symbol"] == service.get(name, "/forecast")["symbol"] == name


def test_a_slash_needs_no_encoding_and_case_matters(service, symbol):
    ok(service.client.post(f"/v1/symbols/{symbol}/usd/ticks", json={"returns": [0.1, 0.2]}))
    assert service.get(f"{symbol}/usd")["seq"] == 2
    assert service.push(f"{symbol}/USD", ret=0.1)["seq"] == 1


@pytest.mark.parametrize("encoded", ["x" * 65, "a%0Ab", "a%0A", "%00", "%FF", "*", ""])
def test_an_unusable_symbol_is_refused(service, encoded):
    refusal = problem(service.client.post(f"{service.own_url}/v1/symbols/{encoded}/ticks", json={"return": 0.1}), 422)
    assert refusal["errors"][0]["pointer"] == "/path/symbol"
