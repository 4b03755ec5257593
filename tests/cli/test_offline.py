"""`fit`, `backtest`, and what all commands share."""

import json
import subprocess
import sys

import numpy as np
import pytest

import engine
from tests.files.samples import SWAPPED_MARKS


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from app.cli.main import cli; cli(['fit', '--help'], standalone_mode=False); print(*sys.modules)"
    )
    words = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "--date-order" in words
    assert not {"numpy", "numba", "httpx", "fastapi", "rich", "redis"} & set(words)


def test_fit_prints_only_json_and_says_on_standard_error_what_it_read(run, price_file, closes):
    status, out, err = run(
        "fit", price_file, "--json", "--model", "gjr", "--dist", "t", "--horizon", 3, "--level", 0.975
    )
    expected, printed = engine.fit(np.log(closes[1:] / closes[:-1]), "gjr", "t"), json.loads(out)
    assert (status, printed["params"], printed["std_errors"]) == (0, expected.params, expected.std_errors)
    assert (printed["forecast"], printed["risk"]) == (expected.forecast(3).tolist(), expected.risk([0.975]))
    assert "800 prices from column 'Close'" in err


@pytest.mark.parametrize(("model", "word"), [("garch", "alpha1"), ("auto", "Above best"), ("fsvm", "Objective")])
def test_fit_prints_a_table(run, price_file, model, word):
    status, out, _ = run("fit", price_file, "--model", model)
    assert (status, word in out, "Value at risk, 99%" in out) == (0, True, True)


@pytest.mark.parametrize(
    ("encoding", "separator", "pattern", "line_end"),
    [("utf-16", "\t", "%d.%m.%Y", "\r\n"), ("cp1252", ";", "%d %b %y", "\r"), ("utf-8-sig", "|", "%m/%d/%Y", "\n")],
)
def test_the_same_series_saved_another_way_gives_the_same_fit(
    run, price_file, closes, encoding, separator, pattern, line_end
):
    days = np.busday_offset("2020-01-01", np.arange(closes.size)).tolist()
    cells = [
        (f"{day:{pattern}}", f"{close:,.2f} €".translate(SWAPPED_MARKS))
        for day, close in zip(days, closes, strict=True)
    ]
    other = price_file.with_name("other.txt")
    other.write_bytes(line_end.join(map(separator.join, [("Date", "Clôture"), *reversed(cells)])).encode(encoding))
    same = json.loads(run("fit", price_file, "--json").out)
    assert (same["symbol"], same["last_date"]) == ("prices", str(days[-1]))
    assert json.loads(run("fit", other, "--json").out) == same | {"symbol": "other"}


def test_backtest_gives_the_engines_result_as_json_or_a_table(run, price_file, closes):
    flags = ("--model", "ewma,garch", "--window", 300, "--refit-every", 100)
    expected = engine.backtest(np.log(closes[1:] / closes[:-1]), ["ewma", "garch"], 300, 100).to_dict()
    assert json.loads(run("backtest", price_file, *flags, "--json").out) == expected
    table = run("backtest", price_file, *flags, "--high-low").out
    assert all(words in table for words in ("499 forecasts", "QLIKE", "VaR 99%", "high-low ranges"))


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (None, [], "No such file"),
        ("Date,Close\n01/02/2024,1.5\n02/02/2024,1.6\n", [], "set --date-order to one of 'dmy', 'mdy'"),
        ("Date,A,B\n2024-01-30,1.5,1.6\n", [], "set --column to one of 'A', 'B'"),
        ("Date,Close\n2020-04-17,18.27\n2020-04-20,-36.98\n", [], "set --transform to diff"),
        ("Close\n1.5\n1.6\n1.7\n", [], "too few"),
        ("Close\n1.5\n1.6\n", ["--model", "arch"], "garch"),
        ("Close\n1.5\n1.6\n", ["--level", "99"], "did you mean 0.99"),
        ("Close\n1.5\n1.6\n", ["--horizon", "soon"], "--horizon"),
        ("Close\n1.5\n1.6\n", ["--colum", "Close"], "--column"),
        ("1.5\n" * 300_000, ["--max-file-mb", "1"], "size limit of 1 MB; raise it with --max-file-mb"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_an_error_is_one_line_that_names_the_cause(run, tmp_path, content, flags, cause):
    if content is not None:
        (tmp_path / "file.csv").write_text(content)
    status, out, err = run("fit", tmp_path / "file.csv", *flags)
    last = err.splitlines()[-1]
    assert (status != 0, out, last.startswith("error: ")) == (True, "", True)
    assert cause in last


def test_control_characters_in_a_file_never_reach_the_terminal(run, price_file):
    price_file.write_text(price_file.read_text().replace("Close", "Close \x1b[2J\x07"))
    status, out, err = run("fit", price_file, "--symbol", "[bold]x\x1b[31m")
    assert (status, "[bold]x\\x1b[31m" in err, "\x1b" in out + err) == (0, True, False)
