"""Feeds as they really come: closed bars, revised bars and raw trades."""

import math

import numpy as np
import pytest

import engine
from tests.harness.feeds import DAY, MINUTE, NEW_YORK, breached, codes, numbers, sessions, trades, walk, weekdays
from tests.harness.records import stored_record
from tests.harness.service import ok, path_of, problem
from tests.service.alerts.helpers import alerts_of, make_rule


def rows(service, symbol, prices, times):
    ticks = [{"symbol": symbol, "price": price, "time": time} for price, time in zip(prices, times, strict=True)]
    return ok(service.client.post("/v1/ticks", json={"ticks": ticks}))["results"]


def minutes(count):
    return [1_709_510_400 + MINUTE * index for index in range(count)]


def test_prices_a_second_apart_revise_one_daily_bar(service, symbol):
    closes, days = walk(1000), weekdays(1001)
    before = service.push(symbol, prices=closes, times=days[:-1])
    live = (closes[-1] * np.exp(np.random.default_rng(0).normal(0, 1e-4, 600).cumsum())).tolist()
    replies = rows(service, symbol, live, [days[-1] - 6 * 3600 + second for second in range(600)])
    assert [(reply["seq"], reply["bar"]) for reply in replies] == [(seq, "1d") for seq in range(1001, 1601)]
    assert replies[-1]["return"] == pytest.approx(math.log(live[-1] / closes[-1]))
    assert 0.8 < replies[-1]["risk"][-1]["value_at_risk"] / before["risk"][-1]["value_at_risk"] < 1.1
    items = service.history(symbol)
    assert (len(items), items[-1]["first_seq"], items[-1]["seq"]) == (1001, 1001, 1600)
    assert service.get(symbol)["open_bar"]["ticks"] == 600


@pytest.mark.parametrize("bar", ["auto", "5m"])
@pytest.mark.parametrize("first", [1.0, 1.004], ids=["sent twice", "unfinished first"])
def test_a_bar_sent_again_counts_as_if_only_the_last_had_come(service, symbol, bar, first):
    closes, times = walk(400, 0.001), sessions(6)[:400]
    for name in (symbol, f"{symbol}-once"):
        ok(service.put(name, bar=bar, timezone=NEW_YORK))
    twice = [price for close in closes for price in (close * first, close)]
    reply = service.push(symbol, prices=twice, times=np.repeat(times, 2).tolist())
    assert numbers(reply) == numbers(service.push(f"{symbol}-once", prices=closes, times=times))
    assert len(service.history(symbol)) == 400
    assert service.get(symbol)["coverage"] == service.get(f"{symbol}-once")["coverage"]


@pytest.mark.parametrize("bar", [5, MINUTE, 3600, DAY])
def test_a_poller_that_jitters_around_the_edges_has_one_period_a_tick(service, symbol, bar):
    times = bar * (1_709_510_400 // bar + np.arange(-500, 0) + np.random.default_rng(bar).uniform(-0.1, 0.1, 500))
    replies = rows(service, symbol, walk(500), times.tolist())
    assert len(service.history(symbol)) == 500
    assert {reply["periods"] for reply in replies} == {1} and replies[-1]["bar"] and not codes(replies[-1])


@pytest.mark.parametrize("model", ["adaptive", "adavol", "sgd", "ewma"])
def test_daily_bars_with_holidays_give_the_numbers_of_ticks_with_no_times(service, symbol, returns, model):
    days = np.delete(weekdays(700), [40, 100, 101, 102, 103, 104, 105, 300]).tolist()
    ok(service.put(symbol, model=model))
    reply = service.push(symbol, returns=returns[: len(days)], times=days)
    assert (reply["bar"], reply["variance"]) == ("1d", engine.replay(returns[: len(days)], model).forecast(1)[0])


def test_raw_trades_with_no_bar_are_periods_and_are_warned_of(service, symbol):
    prices, times = trades(300)
    times[5] = times[4]
    reply = service.push(symbol, prices=prices, times=times)
    assert numbers(reply) == numbers(service.push(f"{symbol}-untimed", prices=prices))
    assert (reply["bar"], codes(reply)) == (None, ["irregular-times"]) and '"bar"' in reply["warnings"][0]["detail"]
    ok(service.put(symbol, bar="none"))
    assert "warnings" not in service.get(symbol, "/forecast")


def test_giving_a_bar_later_replays_the_trades_into_bars(service, symbol):
    prices, times = trades(3000)
    service.push(symbol, prices=prices[:2000], times=times[:2000])
    for name in (symbol, f"{symbol}-declared"):
        assert ok(service.put(name, bar="1m"))["bar_in_force"] == "1m"
    late = service.push(symbol, prices=prices[2000:], times=times[2000:])
    assert numbers(late) == numbers(service.push(f"{symbol}-declared", prices=prices, times=times))


def test_a_move_across_an_outage_is_judged_by_its_span(service, symbol):
    closes, times = walk(3000, 5e-4), minutes(3000)
    before = service.push(symbol, prices=closes, times=times)
    reply = service.push(
        symbol, price=closes[-1] * math.exp(-before["volatility"] * 311**0.5), time=times[-1] + 311 * 60
    )
    assert (reply["periods"], breached(reply)) == (311, False)
    assert 0.6 < reply["volatility"] / before["volatility"] < 1.5
    assert service.get(symbol, "/backtest", last=1)["risk"][-1]["breaches"] == 0


def test_a_stray_print_does_not_inflate_the_range(service, symbol):
    prices, times = trades(4000, gap=3.0)
    strayed = list(prices)
    strayed[-30] *= 0.9
    bars, clean = engine.bars(strayed, times, "1m"), engine.bars(prices, times, "1m")
    assert bars.low == pytest.approx(clean.low, rel=1e-3) and bars.realized_variance.max() < 1e-5
    for name in (symbol, f"{symbol}-clean"):
        ok(service.put(name, bar="1m"))
    variance = service.push(f"{symbol}-clean", prices=prices, times=times)["variance"]
    assert service.push(symbol, prices=strayed, times=times)["variance"] == pytest.approx(variance, rel=0.1)


def test_trades_give_the_state_of_their_bars_however_they_are_sent(service, symbol):
    prices, times = trades(1500)
    for way in ("array", "pieces", "rows"):
        ok(service.put(f"{symbol}-{way}", bar="1m"))
    reply = service.push(f"{symbol}-array", prices=prices, times=times)
    for start in range(0, 1500, 37):
        service.push(f"{symbol}-pieces", prices=prices[start : start + 37], times=times[start : start + 37])
    rows(service, f"{symbol}-rows", prices, times)
    states = {stored_record(service, f"{symbol}-{way}").state.tobytes() for way in ("array", "pieces", "rows")}
    assert len(states) == 1
    bars = engine.bars(prices, times, "1m")
    assert [item["price"] for item in service.history(f"{symbol}-rows")] == bars.close.tolist()
    measures = {"high": bars.high[1:], "low": bars.low[1:], "close": bars.close[1:]}
    run = engine.replay(np.diff(np.log(bars.close)), times=bars.times[1:], **measures)
    assert reply["variance"] == pytest.approx(run.forecast(1)[0], rel=0.1)


def test_closed_bars_with_ranges_match_replay_to_the_bit_and_ranges_may_stop(service, symbol):
    closes, times = np.array(walk(1560, 0.001)), sessions(20)
    highs, lows = closes * 1.0007, closes * 0.9994
    highs[1200:] = lows[1200:] = np.nan
    given = {
        name: [None if math.isnan(x) else x for x in column] for name, column in (("highs", highs), ("lows", lows))
    }
    ok(service.put(symbol, timezone=NEW_YORK))
    service.push(symbol, prices=closes.tolist(), times=times, **given)
    items = service.history(symbol)
    returns, measures = (
        [item["return"] for item in items[1:]],
        {"high": highs[1:], "low": lows[1:], "close": closes[1:]},
    )
    run = engine.replay(returns, times=times[1:], timezone=NEW_YORK, **measures)
    assert [item["variance"] for item in items[30:-1]] == run.variance[30:].tolist()
    assert [breached(item) for item in items[1:]] == run.breached[:, -1].tolist()
    plain = engine.replay(returns, times=times[1:], timezone=NEW_YORK)
    assert run.variance[1100] != plain.variance[1100]
    assert run.forecast(1)[0] == pytest.approx(plain.forecast(1)[0], rel=0.3)
    described = service.get(symbol)
    assert described["pattern"][0]["time"] == "09:30" and described["state_bytes"] <= 8000


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        ({"price": 10, "high": 9.9, "low": 9}, "/high"),
        ({"price": 10, "high": 11, "low": 10.1}, "/low"),
        ({"price": 10, "high": 11}, "/low"),
        ({"price": 10, "high": 11, "low": 0}, "/low"),
        ({"ret": 0.1, "high": 11, "low": 9}, "/high"),
        ({"ret": 0.1, "realized_variance": -1}, "/realized_variance"),
        ({"prices": [10, 10], "highs": [11, 9], "lows": [9, 9]}, "/highs/1"),
        ({"prices": [10, 10], "highs": [11], "lows": [9, 9]}, "/highs"),
        ({"prices": [10, 10], "high": 11}, "/high"),
    ],
)
def test_a_wrong_measure_is_refused_by_name(service, symbol, body, pointer):
    assert problem(service.post(symbol, **body), 422)["errors"][0]["pointer"] == pointer
    problem(service.client.get(path_of(symbol)), 404)


@pytest.mark.parametrize("time", [1643130166199, 1643130166199000, 1643130166199000000, "1643130166199"])
def test_times_in_any_unit_and_numbers_as_text_are_read_by_every_route(service, symbol, time):
    tick = {"price": "0.02501300", "time": time}
    service.push(symbol, **tick)
    service.push(symbol, prices=[0.025013] * 20, times=[time] * 20)
    ok(service.client.post("/v1/ticks", json={"ticks": [{"symbol": symbol, **tick}]}))
    with service.stream() as stream:
        stream.send(op="ticks", ticks=[{"symbol": symbol, **tick}])
        assert stream.receive()["results"][0]["seq"] == 23
    assert {(item["time"], item["price"]) for item in service.history(symbol)} == {
        ("2022-01-25T17:02:46.199000Z", 0.025013)
    }


def test_a_time_that_looks_like_a_date_and_a_missing_time_are_warned_of(service, symbol):
    assert codes(service.push(symbol, price=10, time=20210222)) == ["time-like-date"]
    ok(service.put(symbol, bar="1d"))
    assert codes(service.push(symbol, price=10.1)) == ["missing-time"]


def test_a_breach_shows_in_the_open_bar_alerts_once_and_counts_by_the_close(service, symbol):
    closes, days = walk(400), weekdays(402)
    before = service.push(symbol, prices=closes, times=days[:400])
    counted, rule = service.get(symbol)["coverage"][-1], make_rule(service, "var_breach", symbol, max_age=1e9)
    low = closes[-1] * math.exp(-1.2 * before["risk"][-1]["value_at_risk"])
    replies = [
        service.push(symbol, price=price, time=days[400] + second)
        for second, price in enumerate([closes[-1], low, low * 0.99, closes[-1], low, closes[-1]])
    ]
    assert list(map(breached, replies)) == [False, True, True, False, True, False]
    assert [alert["seq"] for alert in alerts_of(service, symbol)] == [402]
    assert service.get(symbol)["coverage"][-1]["breaches"] <= counted["breaches"]
    service.push(symbol, prices=[low / 1.1, low / 1.2], times=[days[401], days[401] + 1])
    assert [alert["seq"] for alert in alerts_of(service, symbol)] == [402, 407]
    service.client.delete(f"/v1/alert-rules/{rule['id']}")


def test_returns_within_a_bar_add_up(service, symbol):
    ok(service.put(symbol, bar="1h"))
    assert service.push(symbol, returns=[0.25, 0.5, 1.0], times=[0, 3599, 3599])["return"] == 1.75
    assert service.push(symbol, ret=1.0, time=3599, seq=3)["duplicate"]
    problem(service.post(symbol, ret=1.75, time=3599, seq=3), 409, "seq-reused")
    assert service.push(symbol, ret=0.5, time=3599, seq=2)["duplicate"]
    problem(service.post(symbol, ret=0.5, time=3600, seq=2), 409, "seq-reused")


def test_a_subscriber_who_resumes_gets_each_bar_and_is_told_what_was_superseded(service, symbol):
    ok(service.put(symbol, bar="1m"))
    service.push(symbol, prices=[10, 11, 12, 13, 14, 15], times=[0, 1, 60, 120, 121, 122])
    with service.stream() as stream:
        stream.send(op="subscribe", symbols=[symbol], after={symbol: 1})
        told = [(m["type"], m.get("seq") or m.get("to_seq"), m.get("superseded")) for m in stream.through(6)[1:]]
    assert told == [("forecast", 2, None), ("forecast", 3, None), ("gap", 5, True), ("forecast", 6, None)]


def test_history_is_paged_by_seq_and_by_time(service, symbol):
    ok(service.put(symbol, bar="1m"))
    service.push(symbol, prices=walk(3600), times=list(range(0, 72_000, 20)))

    def seqs(**query):
        page = service.get(symbol, "/history", **query)
        return [item["seq"] for item in page["items"]], page["next"]

    assert seqs(after=4, limit=2) == ([6, 9], 9)
    assert seqs(last=2) == ([3597, 3600], None)
    assert seqs(since="1970-01-01T00:01:00Z", until="1970-01-01T00:03:40Z", limit=2) == ([6, 9], 9)
    assert seqs(since="1970-01-01T00:01:00Z", until="1970-01-01T00:03:40Z", after=9) == ([12], None)
    assert seqs(since="71900") == ([3597, 3600], None)


def test_the_short_side_has_its_own_var_breaches_and_horizon(service, symbol, returns):
    long = service.push(symbol, returns=returns[:2000])
    asked = service.get(symbol, "/forecast", side="short", horizon=10)
    assert (asked["side"], asked["horizon"], breached(asked)) == ("short", 10, None)
    assert asked == service.get(symbol, "/forecast", side="short", horizon=10)
    assert asked["horizon_risk"][-1]["value_at_risk"] > 2 * asked["risk"][-1]["value_at_risk"]
    ok(service.put(symbol, side="short"))
    assert numbers(service.get(symbol, "/forecast")) == numbers(asked) != numbers(long)
    assert breached(service.push(symbol, ret=0.1)) and not breached(service.push(symbol, ret=-0.2))
    assert service.get(symbol, "/backtest", last=2)["risk"][-1]["breaches"] == 1


@pytest.mark.parametrize("setting", [{"bar": "0s"}, {"bar": "2w"}, {"bar": 5}, {"timezone": "../x"}, {"side": "flat"}])
def test_a_wrong_setting_is_refused_by_name(service, symbol, setting):
    assert problem(service.put(symbol, **setting), 422)["errors"][0]["pointer"] == f"/{next(iter(setting))}"
