import numpy as np
import pytest
from arch import arch_model
from arch.univariate import SkewStudent

import engine
from benchmarks.data import log_returns
from benchmarks.qmle_windows import CASES, lead_over_arch, plain_loglik, windows
from tests.reference import needs_reference

SOLVERS = [{}, {"solver": "cg"}, {"solver": "cg", "cg_formula": "fletcher-reeves"}]


@needs_reference
@pytest.mark.parametrize("options", SOLVERS)
def test_dem_gbp_matches_the_published_benchmark(options):
    fit = engine.fit(100 * log_returns("dem2gbp"), **options)
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(-1106.608, abs=1e-3)
    assert [*fit.params.values()] == pytest.approx([-0.00619041, 0.0107613, 0.153134, 0.805974], rel=5e-5)
    assert [*fit.classic_std_errors.values()] == pytest.approx([0.00846212, 0.00285271, 0.0265228, 0.0335527], rel=1e-4)
    assert [*fit.std_errors.values()] == pytest.approx([0.00918935, 0.00649319, 0.0535317, 0.0724614], rel=1e-4)


@needs_reference
@pytest.mark.parametrize("options", SOLVERS)
@pytest.mark.parametrize(
    ("model", "dist", "alpha", "beta", "gamma", "loglik"),
    [
        ("garch", "normal", 0.04752, 0.95014, 0.0, 6431.77),
        ("garch", "t", 0.04291, 0.95486, 0.0, 6475.59),
        ("gjr", "normal", 0.01376, 0.95580, 0.05689, 6455.51),
        ("gjr", "t", 0.01252, 0.96135, 0.04908, 6489.03),
    ],
)
def test_brent_matches_the_reference_table(options, model, dist, alpha, beta, gamma, loglik):
    returns = log_returns("brent", "2007-05-01", "2017-05-01")
    fit = engine.fit(returns - returns.mean(), model, dist, "zero", variance_targeting=True, **options)
    found = [fit.params.get(name, 0.0) for name in ("alpha1", "beta1", "gamma1")]
    assert found == pytest.approx([alpha, beta, gamma], abs=1e-4)
    assert (fit.status, fit.loglik) == ("converged", pytest.approx(loglik, abs=0.01))
    assert fit.long_run_variance == pytest.approx(returns.var())


@needs_reference
@pytest.mark.parametrize(("model", "dist"), CASES)
def test_real_windows_are_fitted_as_well_as_by_arch(model, dist):
    leads = {name: lead_over_arch(returns, model, dist, "constant")[0] for name, returns in windows(63, seed=3)}
    # arch can gain a little on a pegged currency, by passing its own limit on persistence.
    behind = {name: lead for name, lead in leads.items() if not lead > -0.01}
    assert len(behind) <= 1 and all(lead > -0.1 for lead in behind.values()), behind


@pytest.mark.parametrize(("model", "dist"), CASES)
def test_loglik_is_that_of_a_plain_implementation(sp500, model, dist):
    fit = engine.fit(sp500, model, dist)
    assert fit.loglik == pytest.approx(plain_loglik(sp500, fit.params), abs=1e-7)
    assert fit.aic == pytest.approx(2 * len(fit.params) - 2 * fit.loglik)
    assert fit.bic == pytest.approx(np.log(sp500.size) * len(fit.params) - 2 * fit.loglik)


@pytest.mark.parametrize(
    ("model", "dist", "mean", "p", "q"),
    [
        ("egarch", "normal", "constant", 1, 1),
        ("egarch", "t", "zero", 2, 1),
        ("egarch", "skewt", "constant", 1, 1),
        ("gjr", "skewt", "constant", 1, 1),
        ("garch", "skewt", "ar1", 2, 2),
    ],
)
def test_estimates_agree_with_arch_on_the_sp500(sp500, model, dist, mean, p, q):
    fit = engine.fit(sp500, model, dist, mean, p=p, q=q)
    form = {"mean": "AR", "lags": 1} if mean == "ar1" else {"mean": mean}
    peer = arch_model(sp500, vol=model.replace("gjr", "garch"), p=p, o=p * (model != "garch"), q=q, dist=dist, **form)
    theirs = peer.fit(disp="off", backcast=fit.start_variance, tol=1e-10)
    assert fit.loglik == pytest.approx(theirs.loglikelihood, abs=0.01)
    assert [*fit.params.values()] == pytest.approx(theirs.params.tolist(), rel=5e-3, abs=1e-3)


def test_skewed_t_density_is_hansens(sp500):
    fit = engine.fit(sp500, "gjr", "skewt", "zero")
    shape = [fit.params["nu"], fit.params["skew"]]
    assert fit.loglik == pytest.approx(SkewStudent().loglikelihood(shape, sp500, fit.variance), abs=1e-7)


def test_standard_errors_of_a_skewed_t_agree_with_arch(sp500):
    fit = engine.fit(sp500, "garch", "skewt", "ar1")
    peer = arch_model(sp500, mean="AR", lags=1, dist="skewt")
    for ours, kind in ((fit.std_errors, "robust"), (fit.classic_std_errors, "classic")):
        theirs = peer.fit(disp="off", backcast=fit.start_variance, cov_type=kind).std_err
        assert [*ours.values()] == pytest.approx(theirs.tolist(), rel=0.02)
