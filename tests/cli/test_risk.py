import json

import numpy as np
import pandas as pd
import pytest

import engine
from app.files.errors import FileError
from app.files.positions import read_positions
from tests.engine.portfolio.test_portfolio import correlated


@pytest.fixture
def prices():
    table = pd.DataFrame(100 * np.cumprod(1 + correlated(400, 3), axis=0), columns=["AAA", "BBB", "CCC"]).round(4)
    table.index = pd.bdate_range("2020-01-01", periods=400, name="date")
    table.iloc[[100, 250], 1] = np.nan
    return table


@pytest.fixture
def risk(run, tmp_path, prices):
    def command(positions, *flags):
        prices.to_csv(tmp_path / "prices.csv")
        (tmp_path / "book.csv").write_text(positions)
        return run("risk", tmp_path / "prices.csv", tmp_path / "book.csv", *flags)

    return command


def test_json_agrees_with_the_engine(risk, prices):
    status, out, _ = risk("symbol,quantity\nAAA,1000\nBBB,-400\n", "--json", "--horizon", 10, "--level", 0.975)
    held = prices[["AAA", "BBB"]]
    book = engine.portfolio((held / held.ffill().shift() - 1)[1:], held.iloc[-1] * [1000, -400], 0.975)
    printed = json.loads(out)
    assert (status, printed["horizon_risk"]) == (0, [pytest.approx(book.risk(horizon=10)[0])])
    assert [item["value_at_risk"] for item in printed["contributions"]] == pytest.approx(book.contributions)


def test_table_has_the_stress_and_a_member_that_ends_early_is_named(risk, prices):
    prices.iloc[-3:, 1] = np.nan
    status, out, err = risk("AAA,250000\nBBB,-100000\n", "--shock", "CCC=-0.1", "--horizon", 5)
    assert (status, "5 periods" in out, "-10.00%" in out, "'BBB' ends at" in err) == (0, True, True, True)


def test_member_that_is_unknown_or_too_young_is_refused_by_name(risk, prices):
    assert "no 'ZZZ'" in risk("AAA,1\nZZZ,1\n").err
    prices.iloc[:-10, 2] = np.nan
    status, _, err = risk("AAA,1\nCCC,1\n")
    assert (status, "too few returns for 'CCC'" in err) == (1, True)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("A,1500.5\nB,-20\n", "positions"),
        ('\ufeffName,Ticker,Shares,Market Value\nAcme,A,3,"$1,500.50"\nBeta,B,1,(20)\n', "positions"),
        ("symbol;qty\nA;1.000,5\nB;-20\n\nA;500\n", "quantities"),
        ("symbol\tside\tamount\nA\tLong\t1500.5\nB\tShort\t20\n", "positions"),
        ('{"quantities": {"A": 1500.5, "B": -20}}', "quantities"),
        ('{"A": 1500.5, "B": -20}', "positions"),
    ],
)
def test_positions_are_read_as_people_write_them(text, unit):
    assert read_positions(text.encode()) == (unit, {"A": 1500.5, "B": -20})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("symbol,position\nA,1\nB,\n", "line 3"),
        ("A,\nB,2\n", "line 1"),
        ("symbol,position\nA,250,000\n", "quotation marks"),
        ("symbol;position\nA;1.500\n", "thousands mark"),
        ("a,b,c\nA,1,2\n", "named position"),
        ("symbol,position\n", "no position"),
        ('{"A": "many"}', "'A'"),
    ],
)
def test_doubtful_positions_are_refused(text, cause):
    with pytest.raises(FileError, match=cause):
        read_positions(text.encode())
