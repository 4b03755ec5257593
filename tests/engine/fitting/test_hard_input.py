import json

import numpy as np
import pandas as pd
import pytest

import engine
from engine.control import Cancelled, Control
from engine.fitting.fit import check_request
from engine.fitting.qmle import problem, search

MODELS = ("garch", "gjr", "igarch", "egarch")


def constant_loglik(returns):
    return -returns.size / 2 * (np.log(2 * np.pi * returns.var()) + 1)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("factor", [1e-6, 100.0, 1e40])
def test_answers_are_in_the_callers_scale(sp500, model, factor):
    base, scaled = (engine.fit(sp500 * each, model, "t", "ar1") for each in (1.0, factor))
    for name in ("ar1", "alpha1", "beta1", "nu"):
        assert scaled.params[name] == pytest.approx(base.params[name], rel=1e-4)
    np.testing.assert_allclose(scaled.forecast(3), factor**2 * base.forecast(3), rtol=1e-5)
    assert scaled.risk()[1]["value_at_risk"] == pytest.approx(factor * base.risk()[1]["value_at_risk"], rel=1e-5)
    assert scaled.std_errors["mu"] == pytest.approx(factor * base.std_errors["mu"], rel=1e-2)


@pytest.mark.parametrize("model", [*MODELS, "auto"])
def test_short_samples_are_refused_or_come_with_a_warning(sp500, model):
    with pytest.raises(ValueError, match=r"at least 3\d, got 5"):
        engine.fit(sp500[:5], model)
    for length in (40, 100):
        assert "short sample" in engine.fit(sp500[:length], model).warnings[0]


@pytest.mark.parametrize(
    ("returns", "mean", "cause"),
    [
        (np.zeros(500), "zero", "constant"),
        (np.full(500, 0.01), "constant", "constant"),
        (np.resize([1.0, -1.0], 500), "ar1", "constant once its ar1 mean is removed"),
        (np.resize([1e-200, 0.0], 500), "zero", "all but constant"),
        (np.array([]), "zero", "too few"),
        (np.append(np.ones(50), np.nan), "zero", r"returns\[50\] is nan"),
        (np.append(np.ones(50), 1e150), "zero", r"returns\[50\] is 1e\+150"),
        ([0.1] * 50 + [True], "zero", r"returns\[50\] is True"),
        (np.ma.masked_equal(np.arange(50.0), 7.0), "zero", r"returns\[7\] is masked"),
        (np.arange(50).astype("datetime64[ns]"), "zero", "dates or times"),
    ],
)
def test_unfittable_series_are_refused_by_name(returns, mean, cause):
    with pytest.raises(ValueError, match=cause):
        engine.fit(returns, mean=mean)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"model": "harch"}, "model must be one of garch"),
        ({"dist": "laplace"}, "dist must be one of normal, t, skewt"),
        ({"model": "auto", "dist": ["t"]}, "dist must be one of"),
        ({"mean": None}, "mean must be one of"),
        ({"p": 6}, "p must be a whole number from 1 to 5"),
        ({"q": True}, "q must be a whole number"),
        ({"solver": "bfgs"}, "solver must be one of newton, cg"),
        ({"cg_formula": "fletcher-reeves"}, "only with solver cg"),
        ({"components": 2}, "no option 'components'"),
        ({"variance_targeting": "yes"}, "true or false"),
        ({"model": "igarch", "variance_targeting": True}, "no long-run variance"),
        ({"start": {"omega": 1.0}}, "exactly the parameters mu, omega, alpha1, beta1"),
        ({"nobs": 3}, "no option 'nobs'"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_requests_are_refused_without_the_data(asked, cause):
    with pytest.raises(ValueError, match=cause):
        check_request(1000, **asked)


def test_lists_series_and_views_fit_alike_and_may_change_afterwards(sp500):
    returns = sp500[::2].copy()
    fit = engine.fit(returns)
    forecast = fit.forecast(1)
    for given in (returns.tolist(), pd.Series(returns), sp500[::2]):
        assert engine.fit(given).params == fit.params
    returns[:] = 0.0
    assert fit.forecast(1) == forecast


def test_prices_sent_as_returns_get_a_warning(sp500):
    assert "look like prices" in engine.fit(100 * np.exp(np.cumsum(sp500 / 100))).warnings[0]
    assert engine.fit(sp500).warnings == []


@pytest.mark.parametrize("model", [*MODELS, "auto"])
@pytest.mark.parametrize("damage", ["mostly zeros", "a run of zeros", "a late start", "a 50 sigma print"])
def test_damaged_series_give_sane_forecasts(sp500, model, damage):
    returns = sp500[:1500].copy()
    if damage == "mostly zeros":
        returns[np.random.default_rng(0).random(1500) < 0.7] = 0.0
    elif damage == "a 50 sigma print":
        returns[700] = -50 * returns.std()
    else:
        returns[slice(700, 900) if damage == "a run of zeros" else slice(500)] = 0.0
    fit = engine.fit(returns, model)
    assert 0.02 < fit.forecast(1)[0] / returns.var() < 20
    assert fit.loglik >= constant_loglik(returns) - 1e-6
    json.dumps(fit.to_dict(), allow_nan=False)


def test_a_variance_that_collapses_is_never_given_in_silence(sp500):
    returns = np.where(np.random.default_rng(0).random(1500) < 0.8, 0.0, sp500[:1500])
    fit = engine.fit(returns, dist="t", mean="zero")
    assert fit.status != "converged"
    assert any("collapses" in warning for warning in fit.warnings)


@pytest.mark.parametrize("model", ["garch", "gjr"])
@pytest.mark.parametrize("stale", [np.random.default_rng(0).random(1500) < 0.7, slice(-50, None), slice(-200, None)])
def test_stale_prices_do_not_collapse_the_forecast_or_the_var_of_a_t(sp500, model, stale):
    returns = sp500[:1500].copy()
    returns[stale] = 0.0
    fit = engine.fit(returns, model, "t")
    assert fit.status == "boundary" and "stale prices take" in fit.warnings[-1]
    assert 0.2 < fit.forecast(1)[0] / returns.var() < 2
    assert fit.filter([0.0])[1] == fit.forecast(1)
    for method in ("model", "empirical"):
        assert 0.5 < fit.risk([0.99], method)[0]["value_at_risk"] / returns.std() < 5


def test_a_true_fall_in_volatility_is_not_taken_for_a_stale_price(sp500):
    returns = sp500[:1500] * np.where(np.arange(1500) < 1420, 1.0, 0.01)
    returns[:1000:20] = 0.0
    assert engine.fit(returns).least_forecast == 0.0


def test_a_misprint_is_named_and_so_are_the_forecasts_that_it_spoils(sp500):
    returns = sp500[:1200].copy()
    returns[600] = -65.0
    misprint, runaway, _ = engine.fit(returns, "egarch").warnings
    assert "returns[600] is -65" in misprint and "only short horizons" in runaway

    returns = np.append(sp500[:1199], -65.0)
    assert "overshoots" in engine.fit(returns, "egarch", "t").warnings[-2]
    assert engine.fit(returns, "auto").forecast(1)[0] < 65.0**2


@pytest.mark.parametrize(("model", "stride"), [("garch", 1), ("gjr", 7), ("igarch", 7), ("egarch", 97)])
@pytest.mark.parametrize("length", [100, 500])
def test_rolling_windows_never_fit_worse_than_a_constant_variance(sp500, model, stride, length):
    for start in range(0, sp500.size - length, stride):
        window = sp500[start : start + length]
        fit = engine.fit(window, model)
        assert fit.loglik >= constant_loglik(window) - 1e-4
        assert 0.01 < fit.forecast(1)[0] / window.var() < 50


def test_alpha_of_zero_is_a_boundary_without_a_standard_error(sp500):
    for solver in ("newton", "cg"):
        fit = engine.fit(sp500, "gjr", solver=solver)
        assert (fit.status, fit.params["alpha1"], fit.std_errors["alpha1"]) == ("boundary", 0.0, None)
        assert "alpha1 = 0" in fit.message and fit.std_errors["gamma1"] > 0


def test_persistence_of_one_is_a_boundary_without_a_long_run():
    fit = engine.fit(np.random.default_rng(0).standard_normal(2000) * np.exp(np.linspace(0, 5, 2000)))
    assert (fit.status, fit.half_life, fit.long_run_variance) == ("boundary", None, None)
    assert "persistence = 1" in fit.message
    json.dumps(fit.to_dict(1000), allow_nan=False)


@pytest.mark.parametrize("solver", ["newton", "cg"])
def test_a_solver_that_fails_falls_back_on_the_grid_and_says_so(sp500, monkeypatch, solver):
    best = engine.fit(sp500, mean="zero")
    monkeypatch.setattr(problem, "MAX_STEPS", 1)
    monkeypatch.setattr(search, "MAX_CG_STEPS", 0)
    fit = engine.fit(sp500, mean="zero", solver=solver)
    assert fit.status == "fallback" and "zoom grid" in fit.message and "did not converge" in fit.warnings[0]
    assert best.loglik - 2 < fit.loglik <= best.loglik


@pytest.mark.parametrize("model", MODELS)
def test_a_warm_start_good_or_absurd_ends_at_the_same_maximum(sp500, model):
    cold = engine.fit(sp500 / 100, model, "t", "ar1")
    for start in (cold.params, dict.fromkeys(cold.params, -3.0), dict.fromkeys(cold.params, 1e300)):
        assert engine.fit(sp500 / 100, model, "t", "ar1", start=start).loglik == pytest.approx(cold.loglik, abs=1e-4)


def test_a_million_returns_report_progress_and_can_be_cancelled(sp500):
    returns, seen = np.resize(sp500, 1_000_000), []
    engine.fit(returns, "gjr", "t", "zero", control=Control(seen.append))
    assert seen == sorted(seen) and seen[-1] == 1.0 and len(set(seen)) > 4

    control = Control(lambda fraction: control.cancel() if fraction > 0.2 else None)
    with pytest.raises(Cancelled):
        engine.fit(returns, "gjr", "t", "zero", control=control)
    assert control.progress < 0.5
