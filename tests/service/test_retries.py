"""seq makes retries safe, however many clients push."""

from concurrent.futures import ThreadPoolExecutor

import engine
from tests.harness.service import ok, problem


def test_a_repeat_changes_nothing_and_gives_the_current_forecast(service, symbol, returns):
    latest = service.push(symbol, returns=returns[:50], seq=1)
    assert service.push(symbol, ret=returns[9], seq=10) == latest | {"duplicate": True}
    assert service.push(symbol, returns=returns[:50], seq=1) == latest | {"duplicate": True}


def test_a_gap_or_another_value_is_a_conflict_that_gives_the_next_seq(service, symbol):
    service.push(symbol, prices=[10, 11, 12])
    assert problem(service.post(symbol, price=13, seq=5), 409, "seq-gap")["expected_seq"] == 4
    assert problem(service.post(symbol, price=11.5, seq=2), 409, "seq-reused")["expected_seq"] == 4
    assert problem(service.post(symbol, prices=[11, 12.5, 13], seq=2), 409)["errors"][0]["pointer"] == "/prices/1"
    assert problem(service.post(f"{symbol}-new", ret=0.1, seq=2), 409)["expected_seq"] == 1
    assert service.get(symbol)["seq"] == 3


def test_the_overlap_of_an_array_is_skipped(service, symbol, returns):
    service.push(symbol, returns=returns[:60], times=list(range(60)))
    reply = service.push(symbol, returns=returns[40:100], times=list(range(40, 100)), seq=41)
    assert (reply["seq"], reply["duplicate"]) == (100, False)
    assert reply["variance"] == engine.replay(returns[:100], times=range(100)).forecast(1)[0]


def test_repeats_inside_one_bulk_request_are_found(service, symbol):
    ticks = [{"symbol": symbol, "return": value, "seq": seq} for seq, value in [(1, 0.1), (1, 0.1), (2, 0.2), (2, 0.3)]]
    results = ok(service.client.post("/v1/ticks", json={"ticks": ticks}))["results"]
    assert [result["duplicate"] for result in results[:3]] == [False, True, False]
    assert results[3]["error"]["expected_seq"] == 3


def test_32_clients_on_one_symbol_lose_and_repeat_nothing(service, symbol, returns):
    sent = returns[:960]
    with ThreadPoolExecutor(32) as pool:
        replies = list(pool.map(lambda value: service.push(symbol, ret=value), sent))
    stored = [item["return"] for item in service.history(symbol)]

    assert sorted(reply["seq"] for reply in replies) == list(range(1, 961))
    assert [stored[reply["seq"] - 1] for reply in replies] == sent
    assert service.get(symbol, "/forecast")["variance"] == engine.replay(stored).forecast(1)[0]


def test_clients_that_all_send_the_same_numbered_ticks_apply_each_once(service, symbol, returns):
    def send_all(_):
        return sum(
            not service.push(symbol, ret=value, seq=seq)["duplicate"] for seq, value in enumerate(returns[:40], 1)
        )

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(send_all, range(8))) == 40
    assert [item["return"] for item in service.history(symbol)] == returns[:40]
