import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from arch.data import sp500

import engine
from engine.backtesting.run import check_request

PRICES = sp500.load().iloc[:801]
RETURNS = np.diff(np.log(PRICES["Close"].to_numpy()))
HIGH, LOW = PRICES["High"].to_numpy()[1:], PRICES["Low"].to_numpy()[1:]


def with_value(values, index, value):
    changed = list(values)
    changed[index] = value
    return changed


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"window": 1000}, "window is 1,000, but there are only 800"),
        ({"window": 800}, "shorter than the data"),
        ({"window": 0}, "window"),
        ({"window": 2.5}, "window"),
        ({"window": 10, "models": ["garch"]}, r"models\[0\]: too few.*window"),
        ({"refit_every": 0}, "refit_every"),
        ({"expanding": "yes"}, "expanding"),
        ({"levels": [0.01]}, "did you mean 0.99"),
        ({"levels": np.linspace(0.6, 0.9, 21)}, "limit is 20"),
        ({"high": HIGH}, "low is missing"),
        ({"high": HIGH[1:], "low": LOW}, "high has length 799"),
        ({"high": HIGH, "low": LOW[:5]}, "low has length 5"),
        ({"high": with_value(HIGH, 7, 1.0), "low": LOW}, r"high\[7\] is 1, below low\[7\]"),
        ({"high": with_value(HIGH, 7, None), "low": LOW}, r"high\[7\]"),
        ({"high": HIGH, "low": with_value(LOW, 3, -36.98)}, r"low\[3\] is -36.98.*diff"),
        ({"models": []}, "models must be a list"),
        ({"models": ["ewma"] * 21}, "1 to 20"),
        ({"models": ["ewma", "arima"]}, r"models\[1\].*adaptive.*fsvm"),
        ({"models": ["gjr-cauchy"]}, "dist"),
        ({"models": [{"model": "gjr-t", "dist": "normal"}]}, "dist"),
        ({"models": [7]}, r"models\[0\]: expected a name"),
        ({"models": [{"p": 1}]}, "with a `model`"),
        ({"models": [{"model": "garch", "colour": 1}]}, "colour"),
        ({"models": [{"model": "garch", "nobs": 1}]}, "nobs"),
        ({"models": [{"model": "garch", "control": 1}]}, "control"),
        ({"models": [{"model": "ewma", "levels": 1}]}, "levels"),
        ({"models": [{"model": "garch", "risk": "guess"}]}, "risk"),
        ({"models": [{"model": "ewma", "name": "\x1b[2J"}]}, "printable"),
        ({"models": ["gjr-t", {"model": "gjr", "dist": "t"}]}, "listed twice"),
    ],
)
def test_a_bad_request_is_refused_by_name_with_or_without_the_returns(request_, cause):
    with pytest.raises(ValueError, match=cause):
        check_request(RETURNS.size, **request_)
    with pytest.raises(ValueError, match=cause):
        engine.backtest(RETURNS, **request_)


@pytest.mark.parametrize(
    ("returns", "cause"),
    [
        (RETURNS[:40], "at least 60"),
        (np.zeros(500), "constant"),
        (np.append(np.zeros(500), 0.01), "no forecast to score"),
        (with_value(RETURNS, 9, float("nan")), r"returns\[9\]"),
        (with_value(RETURNS, 9, 1e150), r"returns\[9\]"),
    ],
)
def test_bad_returns_are_refused_by_name(returns, cause):
    with pytest.raises(ValueError, match=cause):
        engine.backtest(returns)


def test_prices_sent_as_returns_get_a_warning():
    assert any("prices" in warning for warning in engine.backtest(HIGH, "ewma").warnings)


def test_too_much_work_is_refused_before_it_starts():
    check_request(1_000_000, expanding=True)
    with pytest.raises(ValueError, match="raise refit_every"):
        check_request(1_000_000, ["garch"], expanding=True)


def test_checking_a_request_compiles_nothing():
    script = (
        "from numba.core.dispatcher import Dispatcher\n"
        "Dispatcher.compile = None\n"
        "from engine.backtesting.run import check_request\n"
        "check_request(5000, ['adaptive', 'ewma-t', 'gjr-t', 'egarch', 'cgarch', 'fsvm', 'auto'])\n"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=Path(engine.__file__).parents[1], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_entries_are_named_for_their_options():
    models = ["ewma", "gjr-t", {"model": "garch", "p": 2}, {"model": "garch", "name": "mine", "q": None}]
    assert set(engine.backtest(RETURNS, models, refit_every=200).ranking) == {"ewma", "gjr-t", "garch(p=2)", "mine"}


@pytest.mark.parametrize("scale", [1.0, 100.0])
def test_highs_and_lows_score_against_parkinsons_proxy_in_the_units_of_the_returns(scale):
    result = engine.backtest(scale * RETURNS, "ewma", high=HIGH, low=LOW)
    proxy, variance = (
        ((scale * np.log(HIGH / LOW)) ** 2 / (4 * np.log(2)))[400:],
        result.forecasts["ewma"].variance[400:],
    )
    assert result.proxy == "parkinson"
    assert result.models["ewma"]["mse"] == pytest.approx(np.mean((variance - proxy) ** 2))
    assert result.models["ewma"]["qlike"] == pytest.approx(np.mean(proxy / variance + np.log(variance)))
    assert ["multiplied by 100" in warning for warning in result.warnings] == [True] * (scale == 100)


def test_differences_take_the_plain_range_and_allow_negative_prices():
    moves = np.diff(PRICES["Close"].to_numpy())
    result = engine.backtest(moves, "ewma", high=HIGH - 1300, low=LOW - 1300, transform="diff")
    errors = result.forecasts["ewma"].variance - (HIGH - LOW) ** 2 / (4 * np.log(2))
    assert result.models["ewma"]["mae"] == pytest.approx(np.abs(errors[400:]).mean())


def test_ranges_that_do_not_fit_the_returns_get_a_warning():
    assert any("distrust" in text for text in engine.backtest(3 * RETURNS, "ewma", high=HIGH, low=LOW).warnings)
    flat = engine.backtest(RETURNS, "ewma", high=LOW, low=LOW)
    assert (flat.proxy, len(flat.warnings)) == ("squared_return", 1)
