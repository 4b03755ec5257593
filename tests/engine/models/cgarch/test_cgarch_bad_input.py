"""Inputs that break volatility tools."""

import json

import numpy as np
import pytest

import engine
from benchmarks.data import packaged_returns


def assert_usable(fit):
    json.dumps(fit.to_dict(horizon=10), allow_nan=False)
    for variances in (fit.variance, fit.forecast(1000)):
        assert np.isfinite(variances).all() and variances.min() > 0


@pytest.mark.parametrize("factor", [1e-40, 1e-6, 100.0, 1e40])
def test_scale_changes_only_the_units(returns, solver, factor):
    plain, scaled = (engine.fit(returns * times, "cgarch", solver=solver) for times in (1.0, factor))
    for name in ("alpha1", "beta1", "alpha2", "beta2"):
        assert scaled.params[name] == pytest.approx(plain.params[name], abs=1e-6)
    np.testing.assert_allclose(scaled.variance / factor**2, plain.variance, rtol=1e-6)
    assert scaled.risk()[0]["value_at_risk"] / factor == pytest.approx(plain.risk()[0]["value_at_risk"], rel=1e-6)


@pytest.mark.parametrize(
    ("nobs", "request_", "cause"),
    [
        (5, {}, "at least 30"),
        (40, {"components": 5}, "at least 75"),
        (500, {"components": 6}, "components must be a whole number from 1 to 5"),
        (500, {"components": 0}, "components"),
        (500, {"components": True}, "components"),
        (500, {"solver": "cg"}, "spsa, qcksa, newton"),
        (500, {"dist": "skewt"}, "skewt"),
        (500, {"dist": "t", "solver": "qcksa"}, "qcksa must be one of normal"),
        (500, {"mean": "arma"}, "zero, constant, ar1"),
        (500, {"p": 2}, "no option 'p'"),
        (500, {"seed": -1}, "seed"),
        (500, {"start": {"omega": 0.1}}, "'omega', which is not a parameter"),
        (500, {"start": {"omega1": 0.1, "alpha1": 0.1}}, "lacks beta1"),
        (500, {"start": {"omega1": 0.1, "alpha1": 0.1, "beta1": 1.0}}, "beta1"),
    ],
)
def test_a_bad_request_is_refused_by_name(returns, nobs, request_, cause):
    with pytest.raises(ValueError, match=cause):
        engine.fit(returns[:nobs], "cgarch", **request_)


@pytest.mark.parametrize(("values", "cause"), [([0.0] * 500, "constant"), ([0.1, 1e150] * 50, "too large")])
def test_an_impossible_series_is_refused_by_name(values, cause):
    with pytest.raises(ValueError, match=cause):
        engine.fit(values, "cgarch")


@pytest.mark.parametrize("nobs", [40, 100])
def test_a_short_sample_is_fitted_with_a_warning(returns, solver, nobs):
    fit = engine.fit(returns[:nobs], "cgarch", solver=solver)
    assert_usable(fit)
    assert "short sample" in fit.warnings[0]


@pytest.mark.parametrize(("solver", "dist"), [("spsa", "normal"), ("spsa", "t"), ("newton", "t"), ("qcksa", "normal")])
@pytest.mark.parametrize(
    "zeros",
    [np.random.default_rng(0).random(1500) < 0.7, slice(700, 900), slice(1300, None), slice(0, -1)],
    ids=["most", "run", "run at the end", "all but the last"],
)
def test_zero_returns_do_not_collapse_the_variance(returns, solver, dist, zeros):
    returns[zeros] = 0.0
    fit = engine.fit(returns, "cgarch", dist, solver=solver)
    assert_usable(fit)
    assert min(fit.variance.min(), fit.forecast(1)[0]) > 0.01 * returns.var()


def test_a_floor_under_the_variance_is_not_silent(returns):
    returns[-200:] = 0.0
    fit = engine.fit(returns, "cgarch")
    assert fit.status == "boundary" and "stale" in fit.warnings[0]


def test_the_model_recovers_from_a_print_of_fifty_sigma(returns, solver):
    returns[400] = 50 * returns.std()
    fit = engine.fit(returns, "cgarch", solver=solver)
    assert_usable(fit)
    assert np.median(fit.variance[-500:]) < 2 * returns.var()


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_a_print_that_swamps_the_rest_is_pointed_out(returns, dist):
    returns[400] = 1e30
    fit = engine.fit(returns, "cgarch", dist)
    assert_usable(fit)
    assert "returns[400]" in fit.warnings[0] and "extreme returns" in fit.warnings[1]


def test_prices_get_a_warning(returns, solver):
    fit = engine.fit(100 * np.exp(returns.cumsum() / 100), "cgarch", solver=solver)
    assert_usable(fit)
    assert "look like prices" in fit.warnings[0]


@pytest.mark.parametrize("window", [100, 500])
def test_rolling_windows_beat_a_constant_variance_and_forecast_sanely(solver, window):
    returns = packaged_returns()
    for first in range(0, returns.size - window, {"newton": 100, "spsa": 200, "qcksa": 400}[solver]):
        sample = returns[first : first + window]
        fit = engine.fit(sample, "cgarch", solver=solver)
        assert fit.loglik >= -window / 2 * (np.log(2 * np.pi * sample.var()) + 1) - 1e-6
        ratios = fit.forecast(20) / sample.var()
        assert ratios.min() > 0.02 and ratios.max() < 50


def test_no_clustering_is_a_boundary_without_errors(solver):
    fit = engine.fit(np.tile([2.0, 0.5, -2.0, -0.5, 1.0, -1.0], 50), "cgarch", solver=solver)
    assert_usable(fit)
    assert fit.status == "boundary" and "alpha2 is 0" in fit.message
    assert fit.params["alpha2"] == 0.0 and fit.std_errors["alpha2"] is fit.std_errors["beta2"] is None


@pytest.mark.parametrize("solver", ["spsa", "newton"])
def test_persistence_one_is_a_boundary_without_a_long_run_variance(solver):
    returns = np.random.default_rng(0).normal(size=1000) * np.exp(np.arange(1000) / 100)
    fit = engine.fit(returns, "cgarch", solver=solver)
    assert_usable(fit)
    assert fit.status == "boundary" and "persistence is 1" in fit.message
    assert fit.long_run_variance is fit.half_life is None
    assert sum(part["alpha"] / (1 - part["beta"]) for part in fit.details["components"]) < 1
