"""Files that carry bars, trades and zones, that finish a bar, or that correct what is stored."""

import numpy as np
import pandas as pd
import pytest

from tests.files.samples import CLOSES, DAYS, micros, rows, text
from tests.harness.imports import ALL, counts, csv, imported, prices, upload
from tests.harness.service import ok, problem

ISO = "{d:%Y-%m-%d}"
BARS = ["Date,High,Low,Close", *rows(ISO + ",{h},{l},{c}")]
SECONDS = [micros(day) // 10**6 for day in DAYS]


def variance(result):
    return result["forecast"]["variance"]


def scaled(factor, stop=ALL):
    return [close * factor if row < stop else close for row, close in enumerate(CLOSES)]


def correct(service, symbol, **body):
    return ok(service.client.post(f"/v1/symbols/{symbol}/corrections", json=body))


def test_highs_lows_and_realised_variances_reach_the_symbol(service, symbol):
    result = imported(service, "\n".join([*BARS, "2024-03-11,1,2,1000"]), symbol=symbol)
    highs, lows = ([*map(float, rows(field)), None] for field in ("{h}", "{l}"))
    pushed = service.push(f"{symbol}-2", prices=[*CLOSES, 1000], highs=highs, lows=lows, times=[*SECONDS, 1710115200])
    assert variance(result) == pushed["variance"]
    imported(service, text("date,return,rv", ISO + ",{r},0.0001"), symbol=f"{symbol}-3")
    assert service.history(f"{symbol}-3")[-1]["realized_variance"] == 0.0001


def test_trades_become_the_bars_of_their_zone_once_however_the_files_are_cut(service, symbol):
    rng = np.random.default_rng(2)
    times = pd.Timestamp("2024-03-08 09:30") + pd.to_timedelta((rng.integers(0, 3, 900) * 2345).cumsum(), "ms")
    trades = pd.Series(100 + rng.integers(-1, 2, 900).cumsum() / 8, times.rename("time"), name="price")
    whole = imported(service, trades.to_csv(), symbol=f"{symbol}-2", bar="1m", timezone="America/New_York")
    assert (whole["first"]["time"][:16], whole["forecast"]["bar"]) == ("2024-03-08T14:30", "1m")
    ok(service.put(symbol, bar="1m", timezone="America/New_York"))
    cut, before = int(np.flatnonzero(times.duplicated())[100]), 0
    for start, stop in [(0, cut), (0, cut), (cut - 200, 700), (0, 900), (100, 500)]:
        result = imported(service, trades[start:stop].to_csv(), symbol=symbol)
        assert (result["added"], result["left_out"], result["warnings"]) == (max(stop - before, 0), 0, [])
        before = max(before, stop)
    assert prices(service, symbol) == trades.resample("1min").last().dropna().tolist()
    assert variance(result) == variance(whole)


def test_bad_bar_or_zone_is_refused_by_name(service, symbol):
    for name in ("bar", "timezone"):
        assert name in problem(upload(service, csv(), symbol=symbol, **{name: "soon"}), 422)["detail"]


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
def test_days_that_were_stored_before_the_symbol_had_a_zone_still_line_up(service, symbol, zone):
    imported(service, csv(0, 50), symbol=symbol)
    assert counts(imported(service, csv(0, 60), symbol=symbol, timezone=zone)) == (10, 50, 0)
    assert counts(imported(service, csv(), symbol=symbol)) == (ALL - 60, 60, 0)
    assert prices(service, symbol) == CLOSES


@pytest.mark.parametrize("bar", ["auto", "1d", "none"])
@pytest.mark.parametrize(("stop", "start"), [(50, 0), (10, 0), (50, 49), (ALL, 0)])
@pytest.mark.parametrize("close", [0.5, 0.0])
def test_unfinished_last_bar_is_revised(service, symbol, bar, stop, start, close):
    unfinished = f"{DAYS[stop - 1]:%F},{CLOSES[stop - 1] + 1},{CLOSES[stop - 1] - 1},{CLOSES[stop - 1] + close}"
    early, later = "\n".join([*BARS[:stop], unfinished]), "\n".join([BARS[0], *BARS[1 + start :]])
    imported(service, early, symbol=symbol, bar=bar)
    result = imported(service, later, symbol=symbol)
    assert (result["revised"], result["added"], result["warnings"]) == (1, ALL - stop, [])
    assert variance(result) == variance(imported(service, "\n".join(BARS), symbol=f"{symbol}-2", bar=bar))
    assert bar == "none" or prices(service, symbol) == CLOSES
    for content in [later, early][: 1 + (stop < ALL)]:
        again = imported(service, content, symbol=symbol)
        assert (again["revised"], again["added"], variance(again)) == (0, 0, variance(result))


def test_unfinished_last_return_is_revised(service, symbol):
    lines = ["Date,Return", *rows(ISO + ",{r}")]
    imported(service, "\n".join([*lines[:50], f"{DAYS[49]:%F},0.001"]), symbol=symbol)
    result = imported(service, "\n".join(lines), symbol=symbol)
    assert (result["revised"], variance(result)) == (
        1,
        variance(imported(service, "\n".join(lines), symbol=symbol + "2")),
    )


def test_one_shared_row_on_another_footing_is_no_revision(service, symbol):
    imported(service, csv(0, 50), symbol=symbol)
    problem(upload(service, csv(49, closes=scaled(0.5)), symbol=symbol), 409, "import-conflict")


def test_daily_file_lines_up_with_the_bars_of_live_trades(service, symbol):
    imported(service, csv(0, 50), symbol=symbol)
    service.push(symbol, prices=[CLOSES[50], CLOSES[51] + 1], times=[SECONDS[50] + 50_000, SECONDS[51] + 40_000])
    stale = imported(service, csv(0, 52), symbol=symbol)
    assert (counts(stale), stale["revised"], stale["warnings"]) == ((0, 52, 0), 0, [])
    result = imported(service, csv(), symbol=symbol)
    assert (result["revised"], result["added"], result["left_out"]) == (1, ALL - 52, 0)
    assert variance(result) == variance(imported(service, csv(), symbol=f"{symbol}-2"))


def test_correct_mends_the_stored_ticks_in_place_and_keeps_the_live_ones(service, symbol):
    imported(service, csv(0, 60, closes=[*CLOSES[:40], 99.0, *CLOSES[41:58], 1.0, 2.0, *CLOSES[60:]]), symbol=symbol)
    service.push(symbol, prices=CLOSES[60:], times=SECONDS[60:])
    result = imported(service, csv(0, 60), symbol=symbol, on_conflict="correct")
    assert (result["corrected"], result["replaced"], result["forecast"]["seq"]) == (3, False, ALL)
    assert variance(result) == variance(imported(service, csv(), symbol=f"{symbol}-2"))
    assert [item["seq"] for item in ok(service.client.get(f"/v1/symbols/{symbol}/corrections"))["items"]] == [
        41,
        59,
        60,
    ]
    assert imported(service, csv(), symbol=symbol, on_conflict="correct")["corrected"] == 0


@pytest.mark.parametrize(("start", "stop"), [(0, ALL), (35, ALL), (35, 55)])
@pytest.mark.parametrize("factor", [0.25, 0.99])
def test_correct_leaves_no_false_return_where_a_readjusted_file_covers_only_part(service, symbol, start, stop, factor):
    imported(service, csv(0, 60), symbol=symbol)
    result = imported(service, csv(start, stop, closes=scaled(factor)), symbol=symbol, on_conflict="correct")
    clean = imported(service, csv(0, max(stop, 60)), symbol=f"{symbol}-2")
    assert variance(result) == pytest.approx(variance(clean), rel=1e-9)


@pytest.mark.parametrize("by_hand", [True, False])
@pytest.mark.parametrize("stop", [50, ALL])
def test_correct_takes_a_split_out_once(service, symbol, by_hand, stop):
    imported(service, csv(closes=scaled(4, stop=50)), symbol=symbol)
    if by_hand:
        correct(service, symbol, seq=51, split=4)
    result = imported(service, csv(0, stop), symbol=symbol, on_conflict="correct")
    assert variance(result) == pytest.approx(variance(imported(service, csv(), symbol=f"{symbol}-2")), rel=1e-9)


@pytest.mark.parametrize("mend", [{"void": True}, {"price": CLOSES[49]}])
def test_file_with_a_print_that_was_mended_by_hand_does_not_bring_it_back(service, symbol, mend):
    flawed = [*CLOSES[:49], 99_999.0, *CLOSES[50:]]
    first = imported(service, csv(0, 50, closes=flawed), symbol=symbol)
    assert first["forecast"]["warnings"][0]["code"] == "suspect-tick"
    correct(service, symbol, seq=50, **mend)
    result = imported(service, csv(closes=flawed), symbol=symbol)
    assert (counts(result), variance(result) < 0.001) == ((ALL - 50, 50, 0), True)


@pytest.mark.parametrize("steps", [(1, 5), (5, 1)])
def test_correct_is_neither_offered_nor_done_for_rows_of_another_period(service, symbol, steps):
    first, second = (
        "\n".join(["Date,Close", *rows(ISO + field)[::step]])
        for field, step in zip((",{c}", ",{o}"), steps, strict=True)
    )
    imported(service, first, symbol=symbol)
    refusal = problem(upload(service, second, symbol=symbol, on_conflict="correct"), 409, "import-conflict")
    assert ("another period" in refusal["detail"], refusal["choices"]) == (True, ["replace", "append"])


def test_conflict_in_a_wide_file_says_that_nothing_was_imported_and_offers_correct(service, symbol):
    names = [f"{symbol}-{letter}" for letter in "abc"]
    imported(service, csv(0, 50, closes=scaled(2)), symbol=names[1])
    content = text(",".join(["Date", *names]), ISO + ",{o},{c},{h}")
    refusal = problem(upload(service, content), 409, "import-conflict")
    assert refusal["detail"].startswith("Nothing was imported")
    assert (refusal["symbols"], refusal["choices"][0]) == ([names[1]], "correct")
    problem(service.client.get(f"/v1/symbols/{names[0]}"), 404)
    results = ok(upload(service, content, on_conflict="correct"))["symbols"]
    assert [(one["corrected"], one["added"]) for one in results] == [(0, ALL), (50, ALL - 50), (0, ALL)]


def test_replace_keeps_the_settings_of_the_feed(service, symbol):
    settings = {"bar": "1d", "timezone": "Europe/Paris", "calendar": False, "side": "short"}
    ok(service.put(symbol, **settings))
    imported(service, csv(0, 50), symbol=symbol)
    assert imported(service, csv(closes=scaled(2)), symbol=symbol, on_conflict="replace")["replaced"]
    assert {name: service.get(symbol)[name] for name in settings} == settings
