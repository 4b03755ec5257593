"""The simulator draws from the model that it is given."""

import numpy as np
import pytest
from arch.univariate import EGARCH, GARCH, ZeroMean
from scipy import stats

import engine
from engine.online.registry import FIXED_MODELS, describe, new_state
from engine.simulation import DEFAULT_PARAMS


def test_a_seed_repeats_a_draw():
    first, again, other = (engine.simulate(100, seed=seed).returns for seed in (1, 1, 2))
    assert len(first) == 100 and (first == again).all() and (first != other).all()


@pytest.mark.parametrize("model", FIXED_MODELS)
@pytest.mark.parametrize("nu", [None, 5])
def test_the_noise_has_the_chosen_distribution(model, nu):
    drawn = engine.simulate(20_000, model, nu=nu, seed=1)
    law = stats.norm() if nu is None else stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    assert stats.kstest(drawn.returns / np.sqrt(drawn.variance), law.cdf).pvalue > 0.01


@pytest.mark.parametrize("model", ["garch", "gjr", "egarch", "cgarch"])
def test_the_sample_has_the_long_run_variance(model):
    long_run = describe(new_state(model, DEFAULT_PARAMS[model]))["long_run_variance"]
    assert engine.simulate(500_000, model, seed=1).returns.var() == pytest.approx(long_run, rel=0.05)


@pytest.mark.parametrize(("model", "process"), [("gjr", GARCH(2, 2, 2)), ("egarch", EGARCH(2, 2, 2))])
def test_the_variances_follow_the_recursion_of_arch(model, process):
    params = {
        "omega": 0.05,
        "alpha1": 0.05,
        "alpha2": 0.03,
        "gamma1": 0.06,
        "gamma2": -0.02,
        "beta1": 0.5,
        "beta2": 0.3,
    }
    drawn = engine.simulate(1000, model, params, seed=1)
    peer = ZeroMean(drawn.returns, volatility=process, rescale=False).fix(list(params.values()))
    np.testing.assert_allclose(drawn.variance[300:], peer.conditional_volatility[300:] ** 2, rtol=1e-9)


def test_the_mean_follows_mu_and_ar1():
    returns = engine.simulate(100_000, params={"mu": 1, "ar1": 0.5, "omega": 1, "alpha1": 0.1}, seed=1).returns
    assert np.polyfit(returns[:-1], returns[1:], 1) == pytest.approx([0.5, 1], abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nobs": 0}, "nobs"),
        ({"nobs": 10**12}, "nobs"),
        ({"model": "adaptive"}, "cannot simulate model 'adaptive'"),
        ({"dist": "skewt"}, "'normal' or 't'"),
        ({"nu": 2}, "nu"),
        ({"seed": -1}, "seed"),
        ({"params": DEFAULT_PARAMS["garch"] | {"nu": 5, "skew": 0.2}}, "skewed noise"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        engine.simulate(**({"nobs": 10} | arguments))
