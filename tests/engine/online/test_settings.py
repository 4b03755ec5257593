"""Bad settings are refused by name, and good ones are read as users mean them."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import engine
from engine.online.registry import describe, new_state
from tests.engine.online.stream_cases import daily_returns

GARCH = {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "harch"}, "unknown stream model 'harch'.*adaptive, adavol"),
        ({"model": ["ewma"]}, "unknown stream model"),
        ({"eta": 0.1}, "unknown option 'eta'.*learning_rate, dist"),
        ({"params": {"alpha1": 0.1}}, "unknown parameter 'alpha1'.*weight_fast"),
        ({"params": [0.1]}, "parameters must map names to values"),
        ({"dist": "cauchy"}, "'empirical' or 'normal' or 't'"),
        ({"dist": "t", "nu": 2}, "nu .* from 2.01"),
        ({"nu": 5}, "nu needs dist 't'"),
        ({"model": "ewma", "decay": 1}, "decay of ewma must be a number from"),
        ({"model": "ewma", "decay": float("nan")}, "got nan"),
        ({"model": "ewma", "decay": "0.9"}, "got '0.9'"),
        ({"model": "adavol", "p": 6}, "p of adavol must be a whole number from 1 to 5"),
        ({"model": "adavol", "q": 1.5}, "whole number"),
        ({"model": "adavol", "p": True}, "whole number"),
        ({"model": "adavol", "params": {"alpha1": 0.5, "beta1": 0.6}}, "sum to at most 1"),
        ({"model": "sgd", "scaled": 1}, "True or False"),
        ({"model": "sgd", "params": {"alpha1": 0.5, "beta1": 0.6}}, "sum to at most 1"),
        ({"model": "garch"}, "garch needs the parameter omega"),
        ({"model": "garch", "params": GARCH | {"gamma1": 0.1}}, "unknown parameter 'gamma1'"),
        ({"model": "garch", "params": GARCH | {"alpha6": 0.01}}, "unknown parameter 'alpha6'"),
        ({"model": "garch", "params": GARCH | {"alpha3": 0.01}}, "needs the parameter alpha2"),
        ({"model": "garch", "params": GARCH | {"beta1": 0.95}}, "persistence .* at most 1"),
        ({"model": "garch", "params": GARCH | {"omega": 0}}, "omega must be above 0"),
        ({"model": "garch", "params": GARCH | {"omega": 10**400}}, "omega of garch must be a number"),
        ({"model": "garch", "params": GARCH, "start_variance": 0}, "start_variance"),
        ({"model": "gjr", "params": GARCH | {"gamma1": -0.2}}, "could turn negative"),
        ({"model": "igarch", "params": GARCH}, "must sum to 1"),
        ({"model": "egarch", "params": GARCH | {"gamma1": 0, "beta1": 1.1}}, "explode"),
        ({"model": "cgarch", "params": {"omega1": 0.1, "alpha1": 0.3, "beta1": 0.8}}, "explodes"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=message):
        new_state(**settings)


@pytest.mark.parametrize("bad", [None, True, "abc", float("nan")])
def test_a_bad_element_is_pointed_at(bad):
    with pytest.raises(ValueError, match=r"returns\[2\]"):
        engine.replay([0.01, -0.02, bad])


@pytest.mark.parametrize("horizon", [0, -1, 2.5, True, 10**9])
def test_a_bad_horizon_is_refused(horizon):
    with pytest.raises(ValueError, match="horizon"):
        engine.replay(daily_returns(50)).forecast(horizon)


def test_lists_series_and_strided_arrays_give_the_same_answers():
    returns = daily_returns()[::2]
    for given in (returns.tolist(), pd.Series(returns)):
        np.testing.assert_array_equal(engine.replay(given).variance, engine.replay(returns).variance)


def test_orders_and_degrees_of_freedom_are_read_off_the_parameters():
    assert describe(new_state("adavol", {"alpha1": 0.03, "alpha2": 0.02}))["options"]["p"] == 2
    assert describe(new_state("garch", GARCH | {"nu": 4.5}, dist="t"))["options"] == {"dist": "t", "nu": 4.5}


def test_persistence_at_its_cap_has_no_half_life_or_long_run_variance():
    described = describe(new_state("garch", GARCH | {"beta1": 0.9 - 1e-6}))
    assert (described["half_life"], described["long_run_variance"]) == (None, None)


def test_streams_load_without_scipy_stats():
    code = "import sys, engine.online.replay; sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
