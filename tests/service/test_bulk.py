"""Many symbols in one request."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import engine
from tests.harness.service import ok, path_of, problem


def test_each_tick_gets_its_own_result_in_order(service, symbol):
    ticks = [
        {"symbol": f"{symbol}-a", "price": 100},
        {"symbol": f"{symbol}-b", "return": 0.01, "time": 5},
        {"symbol": f"{symbol}-a", "price": -1},
        {"symbol": f"{symbol}-a", "price": 100},
    ]
    results = ok(service.client.post("/v1/ticks", json={"ticks": ticks}))["results"]
    assert [result["symbol"] for result in results] == [tick["symbol"] for tick in ticks]
    assert [result.get("seq") for result in results] == [1, 1, None, 2]
    assert results[2]["error"]["errors"][0]["pointer"] == "/ticks/2/price"


def test_columns_and_the_compact_reply_give_the_numbers_of_rows(service, symbol, returns):
    def prepared(form):
        names = [f"{symbol}-{form}-{index}" for index in range(20)]
        ok(service.put(names[1], levels=[0.9, 0.99]))
        for index, name in enumerate(names):
            service.push(name, returns=returns[index : index + 40])
        return names

    values, seqs = [-0.1, *returns[:19]], [41] * 19 + [50]
    rows = [{"symbol": s, "return": r, "seq": n} for s, r, n in zip(prepared("rows"), values, seqs, strict=True)]
    full = ok(service.client.post("/v1/ticks", json={"ticks": rows}))["results"]
    columns = {"symbols": prepared("columns"), "returns": values, "seqs": seqs}
    compact = ok(service.client.post("/v1/ticks?reply=compact", json=columns))

    assert compact["seq"] == [41] * 19 + [0]
    assert compact["variance"] == [result.get("variance") for result in full]
    assert [(error["index"], error["error"]["expected_seq"]) for error in compact["errors"]] == [(19, 41)]
    assert [risk["level"] for risk in compact["risk"]] == [0.9, 0.95, 0.99]
    for column in compact["risk"]:
        found = [next((r for r in result.get("risk", []) if r["level"] == column["level"]), {}) for result in full]
        assert column["value_at_risk"] == [risk.get("value_at_risk") for risk in found]
        assert column["expected_shortfall"] == [risk.get("expected_shortfall") for risk in found]
        assert column["breached"] == [risk.get("breached", False) for risk in found]


@pytest.mark.parametrize(
    ("bad", "pointer"),
    [({"return": "x"}, "/ticks/1/return"), ({}, "/ticks/1"), ({"return": 0.1, "symbol": "a\n"}, "/ticks/1/symbol")],
)
def test_a_malformed_tick_refuses_the_whole_request(service, symbol, bad, pointer):
    ticks = [{"symbol": symbol, "return": 0.1}, {"symbol": symbol, **bad}]
    assert problem(service.client.post("/v1/ticks", json={"ticks": ticks}), 422)["errors"][0]["pointer"] == pointer
    problem(service.client.get(path_of(symbol)), 404)


def test_columns_of_unequal_length_are_refused(service, symbol):
    refusal = problem(service.client.post("/v1/ticks", json={"symbols": [symbol], "returns": [0.1, 0.2]}), 422)
    assert refusal["errors"][0]["pointer"] == "/returns"


def test_no_ticks_give_no_results(service):
    assert ok(service.client.post("/v1/ticks", json={"ticks": []})) == {"results": []}
    assert ok(service.client.post("/v1/ticks?reply=compact", json={"ticks": []}))["seq"] == []
    assert "A batch of ticks failed" not in service.log


def test_the_results_of_many_ticks_are_the_forecasts_of_each(service, symbol, returns):
    """Their shapes differ: in levels, side, bar, readiness, warnings, breaches and duplicates."""
    names = [f'{symbol}-{index}%s"é,\\n' for index in range(24)]
    ok(service.put(names[0], levels=[0.9, 0.975, 0.999], side="short"))
    ok(service.put(names[1], levels=[0.99], bar="1h"))
    for name in names[:12]:
        service.push(name, returns=returns[:50], times=[index**3 for index in range(50)])
    ticks = [{"symbol": name, "return": 0.01 * (index - 8), "time": 2e5 + index} for index, name in enumerate(names)]
    ticks[2]["return"], ticks[3] = 500.0, {"symbol": names[3], "return": returns[49], "seq": 50}
    results = ok(service.client.post("/v1/ticks", json={"ticks": ticks}))["results"]
    assert results == [service.get(name, "/forecast") | {"duplicate": name == names[3]} for name in names]


def test_large_requests_that_overlap_each_other_and_changes_of_settings_lose_nothing(service, symbol, returns):
    names = [f"{symbol}-{index}" for index in range(300)]

    def push(ret):
        return ok(service.client.post("/v1/ticks?reply=compact", json={"symbols": names, "returns": [ret] * 300}))

    with ThreadPoolExecutor(4) as pool:
        replies = pool.map(push, returns[:80])
        for number in range(10):
            ok(service.put(names[0], levels=[0.9 + number / 1000]))
        seqs = [reply["seq"] for reply in replies]
    for index in (0, 1, 299):
        in_order = [ret for _, ret in sorted(zip([seq[index] for seq in seqs], returns[:80], strict=True))]
        assert [item["return"] for item in service.history(names[index])] == in_order
        assert service.get(names[index], "/forecast")["variance"] == engine.replay(in_order).forecast(1)[0]
