"""Reading a symbol, and changing its settings."""

import threading

import pytest

import engine
from tests.harness.service import ok, path_of, problem

GJR = {"omega": 2e-6, "alpha1": 0.02, "gamma1": 0.12, "beta1": 0.9}


def test_any_level_and_a_horizon_can_be_asked_for(service, symbol, returns):
    service.push(symbol, returns=returns[:600])
    forecast = service.get(symbol, "/forecast", level=[0.975, 0.99], horizon=10)
    run = engine.replay([*returns[:600], 0.0], levels=(0.975, 0.99))
    assert [risk["value_at_risk"] for risk in forecast["risk"]] == run.value_at_risk[-1].tolist()
    assert [risk["breached"] for risk in forecast["risk"]] == [None, False]
    assert (len(forecast["path"]), forecast["path"][0]) == (10, forecast["variance"])
    assert forecast["cumulative_variance"] == pytest.approx(sum(forecast["path"]))


def test_a_long_path_tends_to_the_long_run_variance(service, symbol, returns):
    service.push(symbol, returns=returns[:100])
    long_run = ok(service.put(symbol, model="gjr", params=GJR))["long_run_variance"]
    assert service.get(symbol, "/forecast", horizon=1000)["path"][-1] == pytest.approx(long_run, rel=1e-6)


@pytest.mark.parametrize(
    ("query", "words"),
    [("level=0.01", "0.99"), ("level=99", "0.99"), ("horizon=1001", "1,000"), ("levels=0.9", "Unknown")],
)
def test_a_bad_forecast_query_says_what_is_wrong(service, symbol, query, words):
    service.push(symbol, ret=0.1)
    assert words in problem(service.client.get(path_of(symbol, f"/forecast?{query}")), 422)["detail"]


def test_history_comes_in_pages(service, symbol, returns):
    service.push(symbol, returns=returns[:25])
    first = service.get(symbol, "/history", limit=20)
    second = service.get(symbol, "/history", limit=20, after=first["next"])
    assert [item["return"] for item in first["items"] + second["items"]] == returns[:25]
    assert second["next"] is None
    assert [item["seq"] for item in service.get(symbol, "/history", last=2)["items"]] == [24, 25]
    assert service.get(symbol, "/history", after=25) == {"items": [], "next": None}


def test_history_is_bounded_and_state_does_not_grow(service, symbol, returns):
    service.push(symbol, returns=returns[:100])
    small = service.get(symbol)["state_bytes"]
    service.push(symbol, returns=returns * 5)
    service.push(symbol, ret=0.01)
    seqs = [item["seq"] for item in service.history(symbol)]
    assert seqs == list(range(25_251 - 19_999, 25_252))
    assert service.get(symbol)["state_bytes"] == small <= 4096


def test_symbols_are_listed_in_pages_and_can_be_deleted(service, symbol):
    names = [f"{symbol}-{index}" for index in range(5)]
    ok(service.client.post("/v1/ticks", json={"symbols": names, "returns": [0.1] * 5}))
    assert service.client.delete(path_of(names[1])).status_code == 204
    first = ok(service.client.get("/v1/symbols", params={"after": symbol, "limit": 2}))
    second = ok(service.client.get("/v1/symbols", params={"after": first["next"], "limit": 2}))
    assert [item["symbol"] for item in first["items"] + second["items"]] == [names[0], *names[2:]]
    problem(service.client.delete(path_of(names[1])), 404, "unknown-symbol")
    assert service.push(names[1], ret=0.2)["seq"] == 1


@pytest.mark.parametrize("options", [{"p": 2, "q": 1}, {"options": {"p": 2, "q": 1}}])
def test_a_new_model_replays_the_history_and_leaves_it_as_published(service, symbol, returns, options):
    service.push(symbol, returns=returns[:400])
    published = service.history(symbol)
    described = ok(service.put(symbol, model="adavol", **options))
    assert (described["model"], described["options"]["p"], described["seq"]) == ("adavol", 2, 400)
    assert service.history(symbol) == published
    assert (
        service.push(symbol, ret=returns[400])["variance"]
        == engine.replay(returns[:401], "adavol", p=2, q=1).forecast(1)[0]
    )


def test_settings_that_are_not_given_stay(service, symbol, returns):
    ok(service.put(symbol, model="ewma", levels=[0.9]))
    before = service.push(symbol, returns=returns[:100])
    ok(service.put(symbol, model="ewma"))
    described = ok(service.put(symbol, levels=[0.9, 0.999]))
    assert (described["model"], described["version"]) == ("ewma", 1)
    assert service.get(symbol, "/forecast")["risk"][0] == before["risk"][0]


def test_an_earlier_model_can_be_put_back(service, symbol, returns):
    service.push(symbol, returns=returns[:200])
    ok(service.put(symbol, model="gjr", params=GJR))
    service.push(symbol, returns=returns[200:300])
    assert [version["model"] for version in service.get(symbol, "/versions")["items"]] == ["adaptive", "gjr"]
    assert ok(service.client.post(path_of(symbol, "/versions/1/restore")))["version"] == 3
    assert service.get(symbol, "/forecast")["variance"] == engine.replay(returns[:300]).forecast(1)[0]
    problem(service.client.post(path_of(symbol, "/versions/9/restore")), 404, "unknown-version")


@pytest.mark.parametrize(
    ("settings", "pointer"),
    [
        ({"model": "nope"}, "/model"),
        ({"colour": "red"}, "/colour"),
        ({"model": "adavol", "p": 6}, "/p"),
        ({"levels": [0.01]}, "/levels/0"),
        ({"levels": [0.9, 0.9]}, "/levels"),
        ({"transform": "ratio"}, "/transform"),
        ({"model": "garch"}, "/params"),
        ({"model": "gjr", "params": GJR | {"omega": -1}}, "/params/omega"),
    ],
)
def test_bad_settings_change_nothing(service, symbol, settings, pointer):
    service.push(symbol, ret=0.1)
    before = service.get(symbol)
    assert problem(service.put(symbol, **settings), 422)["errors"][0]["pointer"] == pointer
    assert service.get(symbol) == before


def test_a_transform_that_the_prices_or_the_parameters_do_not_allow_is_refused(service, symbol):
    ok(service.put(symbol, transform="diff"))
    service.push(symbol, prices=[1, -1, 2])
    assert "-1.0" in problem(service.put(symbol, transform="log"), 422)["detail"]
    ok(service.put(symbol, model="gjr", params=GJR))
    for amendment in ({}, {"dist": "normal"}, {"params": {"alpha1": 0.01}}):
        assert "parameters" in problem(service.put(symbol, transform="simple", **amendment), 422)["detail"]


def test_the_latest_forecast_is_wholly_in_a_new_transform(service, symbol):
    prices = [100.0 + index * 37 % 23 for index in range(60)]
    published = service.push(symbol, prices=prices)
    ok(service.put(symbol, transform="diff"))
    ok(service.put(f"{symbol}-diff", transform="diff"))
    expected, latest = service.push(f"{symbol}-diff", prices=prices), service.get(symbol, "/forecast")
    assert (latest["return"], latest["variance"]) == (prices[-1] - prices[-2], expected["variance"])
    assert service.history(symbol)[-1]["return"] == published["return"]


def test_ticks_during_a_change_of_model_are_all_counted_once(service, symbol, returns):
    service.push(symbol, returns=returns[:4000])
    feeder = threading.Thread(target=lambda: [service.push(symbol, ret=value) for value in returns[4000:4300]])
    feeder.start()
    for model in ("ewma", "sgd", "adavol"):
        ok(service.put(symbol, model=model))
    feeder.join()
    assert service.get(symbol, "/forecast")["variance"] == engine.replay(returns[:4300], "adavol").forecast(1)[0]
