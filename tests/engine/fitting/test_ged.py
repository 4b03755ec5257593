import numpy as np
import pytest
from scipy.stats import gennorm

import engine
from benchmarks.qmle_windows import arch_rival, plain_loglik
from engine.risk.distributions import lower_tail


def test_a_fit_agrees_with_arch(sp500):
    fit = engine.fit(sp500, "garch", "ged")
    theirs = arch_rival(sp500, "garch", "ged", "constant").fit(disp="off", backcast=fit.start_variance, tol=1e-10)
    assert fit.loglik == pytest.approx(plain_loglik(sp500, fit.params), abs=1e-7)
    assert [*fit.params.values()] == pytest.approx(theirs.params.tolist(), rel=5e-3)
    assert [*fit.std_errors.values()][1:] == pytest.approx(theirs.std_err.tolist()[1:], rel=0.03)
    assert fit.to_dict()["risk"][1]["value_at_risk"] > engine.fit(sp500, "garch").risk()[1]["value_at_risk"]


@pytest.mark.parametrize("shape", [1.01, 1.4, 2.0, 6.0])
@pytest.mark.parametrize("probability", [0.001, 0.05, 0.7])
def test_tails_are_those_of_the_distribution(shape, probability):
    unit = gennorm(shape, scale=gennorm.var(shape) ** -0.5)
    limit = unit.ppf(probability)
    assert lower_tail(probability, "ged", shape) == pytest.approx((limit, unit.expect(ub=limit) / probability))


def test_the_error_of_the_mean_is_right_near_a_laplace():
    params = {"omega": 0.02, "alpha1": 0.08, "beta1": 0.9, "shape": 1.15}
    fits = [engine.fit(engine.simulate(1500, "garch", params, seed=seed).returns, dist="ged") for seed in range(60)]
    assert np.mean([fit.params["shape"] for fit in fits]) == pytest.approx(1.15, abs=0.03)
    assert np.std([fit.params["mu"] / fit.std_errors["mu"] for fit in fits]) == pytest.approx(1.0, abs=0.3)
