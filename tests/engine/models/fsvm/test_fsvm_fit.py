import json

import numpy as np
import pytest
from scipy import stats

import engine
from benchmarks import fsvm_paper
from benchmarks.data import packaged_returns
from tests.reference import needs_reference

SP500 = packaged_returns()


def noise(nobs, seed=0):
    return np.random.default_rng(seed).standard_normal(nobs)


def assert_sane(fit):
    for variances in (fit.variance, fit.forecast(1000)):
        assert np.isfinite(variances).all()
        assert (variances > 0).all()
    json.dumps(fit.to_dict(horizon=5), allow_nan=False)


@needs_reference
@pytest.mark.parametrize(("name", "phi", "objective"), [("dji", 1.00013, 1893.586), ("nasdaq", 0.99989, 3268.175)])
def test_the_papers_samples_give_the_reference_estimates(name, phi, objective):
    fit = engine.fit(fsvm_paper.index_returns(name), "fsvm", mean="zero")
    assert (fit.status, fit.nobs) == ("converged", 4846)
    assert fit.params["penalty"] == pytest.approx(8.33947, abs=1e-5)
    assert fit.params["phi"] == pytest.approx(phi, abs=3e-4)
    assert fit.objective == pytest.approx(objective, abs=0.05)
    assert 0.002 < fit.std_errors["phi"] < 0.006
    assert any("drift" in warning for warning in fit.warnings) or phi < 1


@pytest.mark.parametrize("seed", range(3))
def test_the_large_jumps_of_blocks_and_bumps_are_found(seed):
    fit = engine.fit(fsvm_paper.blocks_and_bumps() * noise(5000, seed), "fsvm", mean="zero")
    assert len(fsvm_paper.large_jumps()) >= 8
    assert fsvm_paper.missed_jumps(fit) == []


@pytest.mark.parametrize("dist", ["normal", "laplace"])
@pytest.mark.parametrize("mean", ["zero", "constant", "ar1"])
def test_a_change_of_regime_is_reported_with_its_index_size_and_direction(dist, mean):
    returns = noise(3000) * np.repeat([1.0, 8.0, 1.0], 1000)
    returns[1000], returns[1999] = 12.0, -12.0
    jumps = engine.fit(returns, "fsvm", dist, mean).details["jumps"]
    up, down = (jump for jump in jumps if abs(jump["size"]) > 0.8)
    assert (up["index"], up["direction"], down["index"], down["direction"]) == (1000, "up", 2000, "down")
    assert 1.0 < up["size"] < np.log(9) and 1.0 < -down["size"] < np.log(9)  # the penalty shrinks a jump


def test_constant_volatility_has_no_large_jump():
    fit = engine.fit(noise(3000), "fsvm")
    assert all(abs(jump["size"]) < 0.5 for jump in fit.details["jumps"])
    assert np.median(fit.variance) == pytest.approx(1.0, rel=0.1)


def test_laplace_noise_reports_variances_and_its_own_likelihood():
    returns = np.random.default_rng(1).laplace(scale=3.0, size=4000)
    fit = engine.fit(returns, "fsvm", "laplace", "zero")
    assert fit.variance.mean() == pytest.approx(18.0, rel=0.1)
    assert fit.loglik == pytest.approx(stats.laplace.logpdf(returns, scale=np.sqrt(fit.variance / 2)).sum())


def test_forecasts_follow_the_autoregression_to_its_long_run_variance():
    fit = engine.fit(SP500[:1500], "fsvm", phi=0.98)
    level, last = fit.params["intercept"] / 0.02, 0.5 * np.log(fit.variance[-1])
    assert fit.forecast(1000) == pytest.approx(np.exp(2 * (level + 0.98 ** np.arange(1, 1001) * (last - level))))
    assert fit.forecast(1000)[-1] == pytest.approx(fit.long_run_variance)
    assert fit.std_errors["phi"] is None


def test_a_phi_above_one_is_flagged_and_its_forecasts_stay_finite():
    fit = engine.fit(SP500[:2480], "fsvm", phi=1.02)
    assert (fit.long_run_variance, fit.half_life) == (None, None)
    assert any("drift" in warning for warning in fit.warnings)
    assert fit.forecast(100_000).max() <= 9.0001 * fit.variance.max()


def test_later_returns_move_the_mean_forecast_and_never_the_variance():
    fit = engine.fit(SP500[:500], "fsvm", mean="ar1")
    means, variances = fit.filter(SP500[500:510])
    assert means == pytest.approx(fit.params["mu"] + fit.params["ar1"] * SP500[499:509])
    assert np.array_equal(variances, fit.forecast(10))
    assert fit.nobs == fit.variance.size == 499


def test_the_result_says_that_it_cannot_be_streamed():
    result = engine.fit(SP500[:500], "fsvm").to_dict()
    assert result["streamable"] is False
    assert "smoother" in result["not_streamable_because"]


@pytest.mark.parametrize("dist", ["normal", "laplace"])
@pytest.mark.parametrize("scale", [1e-40, 1e-6, 100.0, 1e40])
def test_the_scale_of_the_returns_changes_only_the_units(dist, scale):
    plain, scaled = (engine.fit(SP500[:1000] * factor, "fsvm", dist) for factor in (1.0, scale))
    assert scaled.params["phi"] == pytest.approx(plain.params["phi"], abs=1e-7)
    assert scaled.variance / scale**2 == pytest.approx(plain.variance, rel=1e-5)
    assert scaled.objective == pytest.approx(plain.objective + 1000 * np.log(scale))
    assert scaled.risk()[1]["value_at_risk"] / scale == pytest.approx(plain.risk()[1]["value_at_risk"], rel=1e-5)


@pytest.mark.parametrize("nobs", [30, 40, 100])
def test_a_short_sample_is_fitted_with_a_warning(nobs):
    fit = engine.fit(SP500[:nobs], "fsvm", mean="ar1")
    assert fit.status in ("converged", "boundary")
    assert any("short" in warning for warning in fit.warnings)
    assert_sane(fit)


@pytest.mark.parametrize("mean", ["zero", "constant", "ar1"])
@pytest.mark.parametrize("run", [slice(0, 200), slice(400, 430), slice(400, 600), slice(800, 1000), slice(993, 1000)])
def test_a_run_of_zeros_does_not_collapse_the_variance(run, mean):
    returns = noise(1000)
    returns[run] = 0.0
    fit = engine.fit(returns, "fsvm", mean=mean)
    assert fit.status != "fallback"
    assert 0.2 < min(fit.variance[5:].min(), fit.forecast(1)[0]) < fit.variance.max() < 5.0
    assert any("runs of zeros" in warning for warning in fit.warnings)


@pytest.mark.parametrize("dist", ["normal", "laplace"])
def test_seventy_percent_zeros_give_a_positive_path(dist):
    returns = noise(3000) * (np.random.default_rng(9).random(3000) < 0.3)
    fit = engine.fit(returns, "fsvm", dist, "zero")
    assert fit.status != "fallback"
    assert fit.variance.min() > 0.02 * returns.var()
    assert_sane(fit)


@pytest.mark.parametrize("size", [50.0, 1e6, 1e40])
def test_the_path_recovers_from_an_outlier(size):
    returns = noise(2000)
    returns[1000] = size
    fit = engine.fit(returns, "fsvm", mean="zero")
    assert fit.status != "fallback"
    assert (fit.variance[900], fit.variance[1100]) == pytest.approx((1.0, 1.0), rel=0.6)
    assert max(fit.details["jumps"], key=lambda jump: jump["size"])["index"] == 1000


def test_a_mean_that_an_outlier_carried_away_is_flagged():
    fit = engine.fit(np.append(noise(500), 1e6), "fsvm")
    assert any("mean 'zero'" in warning for warning in fit.warnings)


def test_prices_get_a_warning():
    assert any("prices" in warning for warning in engine.fit(500 + SP500[:500].cumsum(), "fsvm").warnings)


@pytest.mark.parametrize(("window", "stride"), [(100, 3), (500, 11)])
def test_rolling_windows_of_a_real_series_are_all_sane(window, stride):
    for first in range(0, SP500.size - window, stride):
        returns = SP500[first : first + window]
        fit = engine.fit(returns, "fsvm")
        assert fit.status != "fallback"
        assert fit.loglik >= stats.norm.logpdf(returns, returns.mean(), returns.std()).sum() - 1e-5
        assert 0.01 < fit.forecast(1)[0] / returns.var() < 100


@pytest.mark.parametrize(
    ("returns", "options", "cause"),
    [
        (noise(5), {}, "at least 30"),
        (np.zeros(500), {}, "constant"),
        (np.append(np.zeros(500), 0.01), {}, "runs of zeros"),
        (np.append(noise(500), 1e150), {}, r"returns\[500\]"),
        (np.append(noise(500), np.nan), {}, r"returns\[500\]"),
        (noise(500), {"dist": "t"}, "normal, laplace"),
        (noise(500), {"penalty": 0}, "penalty"),
        (noise(500), {"penalty": "high"}, "penalty"),
        (noise(500), {"phi": float("nan")}, "phi"),
        (noise(500), {"phi": 7}, "phi"),
        (noise(500), {"solver": "newton"}, "interior_point"),
        (noise(500), {"p": 2}, "no option 'p'"),
    ],
)
def test_bad_input_is_refused_by_name(returns, options, cause):
    with pytest.raises(ValueError, match=cause):
        engine.fit(returns, "fsvm", **options)
