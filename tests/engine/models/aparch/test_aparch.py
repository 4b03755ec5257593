import numpy as np
import pytest

import engine
from benchmarks.data import packaged_returns
from benchmarks.qmle_windows import arch_rival, our_fit, plain_loglik
from engine.fitting.registry import request_like
from engine.models.aparch.means import Aparch

SP500 = packaged_returns()


@pytest.mark.parametrize("model", ["aparch", "tarch"])
def test_estimates_and_errors_agree_with_arch(model):
    returns = packaged_returns("nasdaq")
    fit = our_fit(returns, model, "t", "zero")
    theirs = arch_rival(returns, model, "t", "zero").fit(disp="off", backcast=fit.start_variance, tol=1e-8)
    assert fit.loglik == pytest.approx(plain_loglik(returns, fit.params), abs=1e-7)
    assert fit.loglik > theirs.loglikelihood - 0.01
    assert fit.params["alpha1"] == pytest.approx(theirs.params["alpha[1]"], rel=0.1)
    assert fit.std_errors["nu"] == pytest.approx(theirs.std_err["nu"], rel=0.1)
    assert (fit.std_errors["delta"] is None) == (model == "tarch")
    assert fit.aic == pytest.approx(2 * (theirs.params.size - fit.loglik))
    assert request_like("aparch", fit.params).get("power") == (1 if model == "tarch" else None)


def test_a_power_of_two_is_gjr():
    returns = packaged_returns("nasdaq")
    fit, gjr = engine.fit(returns, "aparch", power=2), engine.fit(returns, "gjr")
    assert fit.loglik == pytest.approx(gjr.loglik, abs=0.1)
    assert fit.forecast(200) == pytest.approx(gjr.forecast(200), rel=0.01)


@pytest.mark.parametrize(("delta", "alpha"), [(0.5, 0.09), (1.0, 0.09), (1.5, 0.07), (3.0, 0.02)])
def test_forecasts_are_the_mean_of_simulated_variances(delta, alpha):
    omega, gamma, beta, generator = 0.03, 0.5, 0.9, np.random.default_rng(0)
    model = Aparch(np.array([alpha]), np.array([gamma]), np.array([beta]), delta, {})
    powered, means = np.full(20_000, 2.0), []
    for _ in range(200):
        means.append(np.mean(powered ** (2 / delta)))
        z = generator.standard_normal(powered.size)
        powered = omega + (alpha * (np.abs(z) - gamma * z) ** delta + beta) * powered
    path = model.mean_path(means[0], [omega] * 2999)
    assert path[:200] == pytest.approx(means, rel=0.03)
    assert path[-1] == pytest.approx(model.long_run_variance(omega), rel=1e-6)


def test_a_bound_is_named():
    fit = engine.fit(SP500, "aparch", "t")
    assert fit.status == "boundary" and fit.message.endswith("gamma1 = 0.9997")


@pytest.mark.parametrize("options", [{"power": 0}, {"power": "1"}, {"variance_targeting": True}])
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        engine.fit(SP500, "aparch", **options)
