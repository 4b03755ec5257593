"""Uploading files: each row becomes a tick exactly once."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.files.samples import CLOSES, DAYS, text, workbook
from tests.harness.imports import ALL, counts, csv, imported, prices, upload
from tests.harness.service import ok, problem


def test_a_file_gives_the_forecast_of_its_ticks_and_says_what_was_chosen(service, symbol):
    content = text("Date;Open;Close", "{d:%d.%m.%Y};{o};{e}", newest_first=True)
    reply = ok(upload(service, content, filename=f"{symbol} (1).csv"))
    (result,) = reply["symbols"]
    assert (result["symbol"], result["column"], result["kind"], counts(result)) == (
        symbol,
        "Close",
        "prices",
        (ALL, 0, 0),
    )
    assert result["first"] == {"time": "2023-12-01T00:00:00Z", "value": CLOSES[0]}
    assert result["forecast"]["variance"] == service.push(f"{symbol}-2", prices=CLOSES)["variance"]
    assert "rows are newest first, and were reversed" in reply["notes"]


@pytest.mark.parametrize("dated", [True, False])
def test_the_same_a_longer_or_a_later_file_adds_only_new_rows(service, symbol, dated):
    steps = [((0, 40), (40, 0, 0)), ((0, 40), (0, 40, 0)), ((0, 50), (10, 40, 0)), ((10, 20), (0, 10, 0))]
    for (start, stop), expected in [*steps, ((45, 60), (10, 5, 0)), ((59, ALL), (ALL - 60, 1, 0))]:
        result = imported(service, csv(start, stop, dated), symbol=symbol)
        assert (counts(result), result["warnings"]) == (expected, [])
    assert prices(service, symbol) == CLOSES


@pytest.mark.parametrize("dated", [True, False])
def test_imports_that_race_add_each_row_once(service, symbol, dated):
    files = [csv(0, stop, dated) for stop in (40, ALL, 50, ALL, 60, 45, ALL, 55)]
    with ThreadPoolExecutor(len(files)) as pool:
        results = list(pool.map(lambda content: imported(service, content, symbol=symbol), files))
    assert sum(result["added"] for result in results) == ALL
    assert prices(service, symbol) == CLOSES


@pytest.mark.parametrize("dated", [True, False])
def test_readjusted_closes_are_refused_until_the_user_chooses(service, symbol, dated):
    ok(service.put(symbol, model="ewma", levels=[0.975]))
    imported(service, csv(0, 50, dated), symbol=symbol)
    halved = [close / 2 for close in CLOSES]
    refusal = problem(upload(service, csv(dated=dated, closes=halved), symbol=symbol), 409, "import-conflict")
    assert (refusal["option"], refusal["choices"]) == ("on_conflict", ["correct"] * dated + ["replace", "append"])
    assert prices(service, symbol) == CLOSES[:50]
    assert imported(service, csv(dated=dated, closes=halved), symbol=symbol, on_conflict="replace")["replaced"]
    assert prices(service, symbol) == halved
    assert [service.get(symbol)[name] for name in ("model", "levels")] == ["ewma", [0.975]]


def test_differing_rows_can_be_appended_past_and_are_then_only_a_warning(service, symbol):
    imported(service, csv(0, 50, closes=[*CLOSES[:48], 998.0, 999.0, *CLOSES[50:]]), symbol=symbol)
    assert "not 999" in problem(upload(service, csv(0, 60), symbol=symbol), 409)["detail"]
    assert "may be false" in imported(service, csv(0, 60), symbol=symbol, on_conflict="append")["warnings"][0]
    result = imported(service, csv(), symbol=symbol)
    assert (result["added"], "stored values stay" in result["warnings"][0]) == (ALL - 60, True)


def test_a_file_that_does_not_overlap_gets_a_warning_or_with_a_leap_a_refusal(service, symbol):
    imported(service, csv(0, 50), symbol=symbol)
    problem(upload(service, csv(50, closes=[close / 2 for close in CLOSES]), symbol=symbol), 409, "import-conflict")
    result = imported(service, csv(50), symbol=symbol, on_conflict="replace")
    assert "lacks the last stored tick" in result["warnings"][0]
    assert prices(service, symbol) == CLOSES


@pytest.mark.parametrize("dated", [True, False])
def test_rows_older_than_the_symbol_are_counted_as_left_out(service, symbol, dated):
    imported(service, csv(20, 50, dated), symbol=symbol)
    result = imported(service, csv(dated=dated), symbol=symbol)
    assert (counts(result), "could not be added" in result["warnings"][0]) == ((ALL - 50, 30, 20), True)


def test_live_ticks_with_no_time_are_not_added_again(service, symbol):
    imported(service, csv(0, 40), symbol=symbol)
    service.push(symbol, prices=CLOSES[40:42])
    assert counts(imported(service, csv(0, 50), symbol=symbol)) == (8, 42, 0)
    service.push(symbol, price=999.0)
    problem(upload(service, csv(), symbol=symbol), 409, "import-conflict")


@pytest.mark.parametrize(("bar", "kept"), [("none", range(10, 19)), ("auto", (12, 15, 18)), ("2s", (15, 18))])
def test_rows_that_share_a_time_are_each_added_once(service, symbol, bar, kept):
    lines = ["Time,Price", *(f"2024-01-31 09:30:0{index // 3},{10 + index}" for index in range(9))]
    for stop, added in ((5, 4), (6, 1), (6, 0), (10, 4)):
        result = imported(service, "\n".join(lines[:stop]), symbol=symbol, duplicates="all", bar=bar)
        assert (counts(result), result["warnings"]) == ((added, stop - 1 - added, 0), [])
    assert prices(service, symbol) == list(kept)


def test_returns_are_imported_as_they_are(service, symbol, returns):
    for stop in (100, 150):
        imported(service, "\n".join(map(str, returns[:stop])), symbol=symbol)
    assert [item["return"] for item in service.history(symbol)] == returns[:150]


def test_a_wide_workbook_makes_many_symbols_or_none(service, symbol):
    names = [f"{symbol}-a", f"<img src=x onerror=alert(1)>{symbol}"]
    rows = [["Date", *names], *([day, close, close - 1000] for day, close in zip(DAYS, CLOSES, strict=True))]
    refusal = problem(upload(service, workbook(Data=rows)), 422, "ambiguous-file")
    assert (refusal["option"], refusal["choices"]) == ("transform", ["diff"])
    problem(service.client.get(f"/v1/symbols/{names[0]}"), 404)
    results = ok(upload(service, workbook(Data=rows), transform="diff"))["symbols"]
    assert [(result["symbol"], result["added"]) for result in results] == [(name, ALL) for name in names]
    np.testing.assert_allclose([item["return"] for item in service.history(names[1])][1:], np.diff(CLOSES), atol=1e-9)
    assert [result["added"] for result in ok(upload(service, workbook(Data=rows)))["symbols"]] == [0, 0]


def test_ambiguity_names_the_parameter_and_its_choices(service, symbol):
    content = "Date,Close\n01/02/2024,1.5\n02/02/2024,1.6\n"
    refusal = problem(upload(service, content, symbol=symbol), 422, "ambiguous-file")
    assert (refusal["option"], refusal["choices"]) == ("date_order", ["dmy", "mdy"])
    assert imported(service, content, symbol=symbol, date_order="dmy")["first"]["time"] == "2024-02-01T00:00:00Z"


def test_bad_uploads_are_refused_with_their_cause(service, symbol):
    assert problem(upload(service, csv()), 422)["option"] == "symbol"
    assert problem(upload(service, csv(), filename="x" * 65), 422)["option"] == "symbol"
    problem(upload(service, b"", symbol=symbol), 422, "unreadable-file")
    problem(upload(service, "1e60\n-1e60\n", symbol=symbol), 422, "unreadable-file")
    problem(upload(service, csv(), symbol=symbol, colum="Close"), 422, "invalid-input")
    problem(service.client.post("/v1/imports", files={"file": csv()}), 415)


def test_limits_hold_and_expired_history_is_not_added_again(start_service):
    small = start_service(max_body_bytes=20_000, max_history=10, max_symbols=2)
    problem(upload(small, "1.5\n" * 6000, symbol="A"), 413)
    assert "unpacks past" in problem(upload(small, workbook(Data=[[1.5]] * 1000), symbol="A"), 413)["detail"]
    problem(upload(small, text("Date,A,B,C", "{d:%Y-%m-%d},{c},{o},{h}")), 422, "symbol-limit")
    for name, dated in (("A", True), ("B", False)):
        imported(small, csv(0, 50, dated), symbol=name)
        assert counts(imported(small, csv(dated=dated), symbol=name)) == (ALL - 50, 50, 0)
