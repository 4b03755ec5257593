"""Many symbols in one request."""

import pytest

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
