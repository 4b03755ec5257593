import json

import numpy as np
import pytest
from scipy.integrate import quad
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import acf

import engine
from benchmarks.qmle_windows import plain_loglik
from engine.fitting.diagnostics import diagnose
from engine.online.registry import new_state
from engine.online.replay import advance
from engine.online.stream import variance
from engine.risk.distributions import mean_size, quantile, tail_mean

MODELS = ("garch", "gjr", "igarch", "egarch")
DISTS = [("normal", None, None), ("laplace", None, None), ("t", 4.5, None), ("skewt", 6.0, -0.3), ("skewt", 6.0, 0.8)]


def simulate_garch(generator, nobs, paths, omega=0.1, alpha=0.1, beta=0.8):
    returns, level = generator.standard_normal((nobs, paths)), np.ones(paths)
    for row in returns:
        row *= np.sqrt(level)
        level = omega + alpha * row**2 + beta * level
    return returns.T


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("mean", ["zero", "constant", "ar1"])
def test_filter_and_forecast_carry_on_from_the_variance_path(sp500, model, mean):
    sample, later = sp500[:1200], sp500[1200:1250]
    fit = engine.fit(sample, model, "t", mean, p=2, q=2)
    state, streamed = new_state(model, params=fit.params, start_variance=fit.start_variance), []
    for index in range(1250):
        advance(state, sp500[index : index + 1])
        streamed.append(variance(state))

    means, variances = fit.filter(later)

    assert fit.nobs == fit.variance.size == sample.size - (mean == "ar1")
    np.testing.assert_allclose(np.append(fit.variance, variances)[-1100:], streamed[-1101:-1], rtol=1e-9)
    assert fit.forecast(3)[0] == variances[0]
    np.testing.assert_allclose(means, fit.params.get("mu", 0.0) + fit.params.get("ar1", 0.0) * sp500[1199:1249])


@pytest.mark.parametrize("model", ["garch", "gjr", "egarch"])
@pytest.mark.parametrize("options", [{}, {"dist": "skewt"}, {"p": 2, "q": 2}, {"q": 0}])
def test_forecasts_tend_to_the_long_run_variance(sp500, model, options):
    fit = engine.fit(sp500, model, **options)
    assert fit.forecast(5000)[-1] == pytest.approx(fit.long_run_variance, rel=1e-4)
    assert fit.persistence**fit.half_life == pytest.approx(0.5 if fit.persistence else 1.0)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_egarch_forecast_is_the_mean_of_simulated_paths(sp500, dist):
    fit, generator = engine.fit(sp500, "egarch", dist), np.random.default_rng(0)
    omega, alpha, gamma, beta = (fit.params[name] for name in ("omega", "alpha1", "gamma1", "beta1"))
    logs, nu = np.full(50_000, np.log(fit.forecast(1)[0])), fit.params.get("nu", 1e6)
    for _ in range(39):
        z = generator.standard_t(nu, logs.size) * np.sqrt(1 - 2 / nu)
        logs = omega + alpha * (np.abs(z) - np.sqrt(2 / np.pi)) + gamma * z + beta * logs
    assert fit.forecast(40)[-1] == pytest.approx(np.exp(logs).mean(), rel=0.02 if dist == "normal" else 0.08)


def test_igarch_has_no_long_run_and_its_forecast_grows_by_omega(sp500):
    fit = engine.fit(sp500, "igarch")
    assert (fit.status, fit.persistence, fit.half_life, fit.long_run_variance) == ("converged", 1.0, None, None)
    assert fit.params["alpha1"] + fit.params["beta1"] == pytest.approx(1.0)
    np.testing.assert_allclose(np.diff(fit.forecast(5)), fit.params["omega"])


def test_errors_under_variance_targeting_match_the_spread_of_the_estimates():
    paths = simulate_garch(np.random.default_rng(0), 8000, 400, omega=0.3, alpha=0.2, beta=0.5)
    fits = [engine.fit(path, mean="zero", variance_targeting=True) for path in paths]
    spread = np.std([[*fit.params.values()] for fit in fits], axis=0)
    np.testing.assert_allclose(np.mean([[*fit.std_errors.values()] for fit in fits], axis=0), spread, rtol=0.1)


@pytest.mark.parametrize("shape", DISTS)
def test_distributions_have_unit_variance_and_the_right_tail_means(shape):
    assert quad(lambda p: quantile(p, *shape) ** 2, 0, 1, limit=200)[0] == pytest.approx(1.0, abs=1e-4)
    for probability in (0.01, 0.3, 0.8):
        area = quad(lambda p: quantile(p, *shape), 0, probability)[0]
        assert tail_mean(probability, *shape) == pytest.approx(area / probability, abs=1e-6)


def test_mean_size_of_a_t_is_twice_its_lower_half():
    assert mean_size({"nu": 5.0}) == pytest.approx(-tail_mean(0.5, "t", 5.0))


@pytest.mark.parametrize("method", ["model", "empirical"])
def test_var_of_heavy_tailed_returns_is_breached_at_the_nominal_rate(method):
    returns = 0.3 + np.random.default_rng(4).standard_t(5, 50_000)
    for row in engine.fit(returns, dist="t").risk(method=method):
        losses = -returns[returns < -row["value_at_risk"]]
        assert losses.size / returns.size == pytest.approx(1 - row["level"], rel=0.15)
        assert row["expected_shortfall"] == pytest.approx(losses.mean(), rel=0.08)


def test_diagnostics_agree_with_statsmodels(sp500):
    found = diagnose(sp500, "normal")
    np.testing.assert_allclose(found["acf_squared"], acf(sp500**2, nlags=20)[1:])
    box = acorr_ljungbox(sp500, [20]).iloc[0]
    assert [found["ljung_box"][name] for name in ("statistic", "p_value")] == pytest.approx(box.tolist())
    assert found["arch_lm"]["statistic"] == pytest.approx(het_arch(sp500, nlags=5, result_object=False)[0])
    assert (found["qq"]["sample"][0], found["qq"]["sample"][-1]) == (sp500.min(), sp500.max())


def test_sensitivities_are_slopes_in_the_callers_units(sp500):
    returns = sp500 / 100
    fit = engine.fit(returns, "gjr", variance_targeting=True)
    found = fit.sensitivities()
    up, down = (plain_loglik(returns, fit.params | {"omega": fit.params["omega"] * f}) for f in (1.0001, 0.9999))
    assert found["omega"]["loglik_elasticity"] == pytest.approx((up - down) / 2e-4 / fit.loglik, rel=1e-3)
    assert found["omega"]["mean_variance_slope"] == pytest.approx(1 / (1 - fit.params["beta1"]), rel=0.01)


def test_auto_picks_the_lowest_bic_and_shows_the_ranking(sp500):
    fit = engine.fit(sp500, "auto")
    bics = [row["bic"] for row in fit.ranking]
    assert (fit.model, fit.dist, len(bics)) == ("egarch", "skewt", 12)
    assert bics == sorted(bics) and bics[0] == fit.bic
    assert json.loads(json.dumps(fit.to_dict(5), allow_nan=False))["ranking"] == fit.ranking
    assert {row["dist"] for row in engine.fit(sp500, "auto", "t").ranking} == {"t"}


def test_auto_finds_the_model_that_made_the_returns():
    fit = engine.fit(simulate_garch(np.random.default_rng(1), 6000, 1)[0], "auto")
    assert (fit.model, fit.dist) == ("garch", "normal")
