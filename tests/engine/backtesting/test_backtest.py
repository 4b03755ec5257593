import json
import threading

import numpy as np
import pytest

import engine
from benchmarks import backtest_brent
from benchmarks.data import packaged_returns
from engine.control import Cancelled, Control
from engine.fitting.registry import MODELS as FITTED_MODELS
from engine.online.registry import STREAM_MODELS
from tests.reference import needs_reference

SP500 = packaged_returns()
EVERY_MODEL = [
    *STREAM_MODELS,
    *FITTED_MODELS,
    "fsvm-laplace",
    {"model": "gjr-skewt", "mean": "ar1", "risk": "model"},
    {"model": "garch-t", "variance_targeting": True},
    {"model": "garch", "params": {"omega": 0.02, "alpha1": 0.08, "beta1": 0.9}},
]


def table(forecasts):
    return np.column_stack([forecasts.variance, forecasts.value_at_risk, forecasts.expected_shortfall])


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("model", EVERY_MODEL, ids=str)
def test_changing_later_returns_never_changes_an_earlier_forecast(model, expanding):
    def forecasts(returns):
        refit_every = 50 if model in ("auto", "cgarch") else 5
        (own,) = engine.backtest(returns, [model], 300, refit_every, expanding=expanding).forecasts.values()
        return table(own)

    returns = SP500[:500]
    whole = forecasts(returns)
    assert np.isnan(whole[:300]).all()
    assert np.isfinite(whole[300:]).all()
    for cut in (400, 473):
        changed = forecasts(np.concatenate([returns[:cut], 5.0 - 7.0 * SP500[cut:530]]))
        assert np.array_equal(changed[300 : cut + 1], whole[300 : cut + 1])
    assert not np.array_equal(forecasts(np.concatenate([returns[:399], -9 * returns[399:]]))[400], whole[400])


def test_the_result_does_not_depend_on_the_threads():
    models = ["adaptive", "gjr-t", "egarch", "fsvm"]
    one, many = (engine.backtest(SP500[:900], models, 250, 4, threads=count).to_dict(True) for count in (1, 5))
    assert one == many


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("risk", ["empirical", "model"])
@pytest.mark.parametrize(
    "options",
    [{"model": "gjr", "dist": "t"}, {"model": "garch", "mean": "ar1"}, {"model": "fsvm", "dist": "laplace"}],
    ids=str,
)
def test_forecasts_are_those_of_a_fit_to_the_window_before_them(options, risk, expanding):
    entry = options | {"name": "m", "risk": risk}
    own = engine.backtest(SP500[:1200], [entry], 800, 10, expanding=expanding).forecasts["m"]
    assert (own.refits, own.failures) == (40, {})
    for end in (800, 950, 1110, 1120, 1190):
        fit = engine.fit(SP500[0 if expanding else end - 800 : end], **options)
        assert own.variance[end : end + 10] == pytest.approx(fit.filter(SP500[end : end + 10])[1], rel=1e-3)
        for column, row in enumerate(fit.risk(method=risk)):
            assert own.value_at_risk[end, column] == pytest.approx(row["value_at_risk"], rel=1e-3)
            assert own.expected_shortfall[end, column] == pytest.approx(row["expected_shortfall"], rel=1e-3)


def test_a_stream_model_is_scored_on_its_replay():
    result = engine.backtest(SP500, ["adaptive"], levels=0.99)
    run = engine.replay(SP500, levels=0.99)
    variance, row = run.variance[1000:], result.models["adaptive"]
    assert row["qlike"] == pytest.approx(np.mean(SP500[1000:] ** 2 / variance + np.log(variance)))
    assert row["risk"][0]["breaches"] == run.breached[1000:].sum()


def test_models_are_ranked_by_qlike_and_tested_against_the_best():
    flat = {"model": "garch", "name": "flat", "params": {"omega": 1.4, "alpha1": 0.0, "beta1": 0.0}}
    report = engine.backtest(SP500, [flat, "ewma", "gjr-t"]).to_dict()
    best, _, worst = report["models"]
    assert (report["best"], report["ranking"]) == ("gjr-t", ["gjr-t", "ewma", "flat"])
    assert [row["rank"] for row in report["models"]] == [1, 2, 3]
    assert (best["refits"], best["failed_refits"], best["diebold_mariano"]) == (192, 0, None)
    assert worst["diebold_mariano"]["statistic"] > 3
    assert worst["diebold_mariano"]["p_value"] < 0.01
    assert len(json.dumps(report, allow_nan=False)) < 6000


def test_per_period_arrays_come_when_asked_for():
    (row,) = engine.backtest(SP500[:300], "ewma", 100).to_dict(forecasts=True)["models"]
    assert (row["variance"][99], len(row["variance"]), len(row["value_at_risk"][100])) == (None, 300, 2)


@pytest.mark.parametrize(("nobs", "window", "fitted"), [(60, 30, False), (600, 300, True), (2000, 1000, True)])
def test_the_default_comparison_adapts_to_the_length(nobs, window, fitted):
    report = engine.backtest(SP500[:nobs]).to_dict()
    assert (report["window"], "gjr-t" in report["ranking"]) == (window, fitted)
    assert "adaptive" in report["ranking"]
    assert any("say little" in warning for warning in report["warnings"]) == (nobs == 60)


def test_student_t_returns_breach_near_the_nominal_rates():
    returns = np.random.default_rng(3).standard_t(5, 20_000)
    result = engine.backtest(returns, ["adaptive", "garch", {"model": "garch-t", "risk": "model"}], refit_every=250)
    for name, row in result.models.items():
        assert [risk["breach_rate"] for risk in row["risk"]] == pytest.approx([0.05, 0.01], rel=0.2)
        own = result.forecasts[name]
        assert (own.expected_shortfall[1000:] > own.value_at_risk[1000:]).all()
        assert (own.value_at_risk[1000:] > 0).all()


@pytest.mark.parametrize("scale", [1e-6, 100.0])
def test_the_scale_of_the_returns_changes_only_the_units(scale):
    plain, scaled = (engine.backtest(SP500[:1500] * factor, ["adaptive", "gjr-t", "fsvm"]) for factor in (1.0, scale))
    assert scaled.ranking == plain.ranking
    for name, row in plain.models.items():
        assert scaled.models[name]["qlike"] == pytest.approx(row["qlike"] + 2 * np.log(scale), abs=1e-4)
        assert scaled.models[name]["risk"][1]["breaches"] == row["risk"][1]["breaches"]


@pytest.mark.parametrize("model", ["garch", "fsvm"])
@pytest.mark.parametrize("refit_every", [2, 50])
def test_a_window_whose_fit_fails_uses_the_last_good_parameters_and_is_counted(model, refit_every):
    returns = np.concatenate([SP500[:300], np.zeros(400), SP500[300:600]])
    result = engine.backtest(returns, [{"model": model, "mean": "zero", "name": "m"}], 200, refit_every)
    own = result.forecasts["m"]
    assert set(range(500, 701, refit_every)) <= set(own.failures)
    assert "constant" in own.failures[600]
    assert result.models["m"]["failed_refits"] == len(own.failures)
    assert any("last good parameters" in warning for warning in result.warnings)
    assert result.scored[200:].all()
    last_good = max(set(range(200, 500, refit_every)) - set(own.failures))
    expected = engine.fit(returns[last_good - 200 : last_good], model, mean="zero").filter(returns[last_good:701])[1]
    assert own.variance[last_good:701] == pytest.approx(expected, rel=0.01, abs=1e-4)


def test_a_fit_that_does_not_converge_is_counted_and_not_used(monkeypatch):
    def fail_on_the_third_window(returns, *args, **options):
        fit = engine.fit(returns, *args, **options)
        fit.status = "fallback" if returns[0] == SP500[100] else fit.status
        return fit

    monkeypatch.setattr("engine.backtesting.windows.fit", fail_on_the_third_window)
    own = engine.backtest(SP500[:500], "fsvm", 300, 50).forecasts["fsvm"]
    assert own.failures == {400: "the solver did not converge"}
    assert np.array_equal(own.variance[350:450], engine.fit(SP500[50:350], "fsvm").forecast(100))


def test_all_models_are_scored_on_the_periods_that_they_all_forecast():
    result = engine.backtest(np.concatenate([np.zeros(500), SP500[:500]]), ["adaptive", "garch"], 300, 100)
    assert [row["observations"] for row in result.models.values()] == [400, 400]
    assert any("300 periods are not scored" in warning for warning in result.warnings)


def test_a_model_that_never_fits_is_left_unranked():
    result = engine.backtest(np.concatenate([np.zeros(300), SP500[:500]]), ["garch", "ewma"], 300, 1000)
    assert (result.ranking, result.models["garch"]["rank"], result.models["garch"]["qlike"]) == (["ewma"], None, None)
    assert any("garch made no forecast" in warning for warning in result.warnings)


@pytest.mark.parametrize("trouble", ["zeros", "outlier", "huge"])
def test_zeros_and_outliers_leave_every_statistic_defined(trouble):
    returns = SP500[:1200].copy()
    if trouble == "zeros":
        returns[np.random.default_rng(0).random(1200) < 0.7] = 0.0
    else:
        returns[700] = -60.0 if trouble == "outlier" else -1e49
    result = engine.backtest(returns, ["adaptive", "gjr-t", "fsvm"], 500)
    json.dumps(result.to_dict(), allow_nan=False)
    for name, row in result.models.items():
        assert (row["observations"], row["qlike"] is None) == (700, False)
        assert trouble == "zeros" or returns[700] < -result.forecasts[name].value_at_risk[700, 1]


def test_a_level_too_far_out_for_the_window_gets_a_warning():
    result = engine.backtest(SP500[:800], "garch", 250, levels=(0.99, 0.999))
    assert ["0.999" in warning for warning in result.warnings if "too short" in warning] == [True]


def test_progress_rises_to_one():
    seen = []
    engine.backtest(SP500[:1500], ["ewma", "garch"], refit_every=2, control=Control(seen.append))
    assert seen == sorted(seen)
    assert len(set(seen)) > 5
    assert seen[-1] == 1.0


def test_a_cancel_stops_every_thread():
    control = Control(lambda fraction: control.cancel() if fraction > 0.0 else None)
    with pytest.raises(Cancelled):
        engine.backtest(SP500, ["fsvm", "garch"], refit_every=1, control=control)
    assert control.progress < 0.1
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("backtest")]


@needs_reference
def test_the_brent_backtest_has_12_to_18_breaches_for_each_model():
    result = backtest_brent.run(backtest_brent.brent_returns())
    assert len(result.models) == 4
    for row in result.models.values():
        assert (row["refits"], row["failed_refits"]) == (1522, 0)
        assert 12 <= row["risk"][0]["breaches"] <= 18
