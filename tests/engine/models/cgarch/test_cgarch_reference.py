"""The paper's sample and simulation, and real series."""

import numpy as np
import pytest

import engine
from benchmarks.cgarch_paper import LOGLIK_TARGETS, NAMES, TRUTH, ar1_residuals, paper_returns
from benchmarks.data import baseline, log_returns
from tests.reference import needs_reference


@needs_reference
@pytest.mark.parametrize("solver", ["spsa", "newton"])
def test_the_papers_sample_reaches_its_maximum(solver):
    fit = engine.fit(ar1_residuals(paper_returns()), "cgarch", mean="zero", solver=solver)
    assert fit.status == "converged" and fit.loglik >= LOGLIK_TARGETS[solver]
    estimates = [fit.params[name] for name in ("alpha1", "beta1", "alpha2", "beta2")]
    assert estimates == pytest.approx([0.0008, 0.993, 0.202, 0.742], abs=1e-3)


@needs_reference
def test_spsa_keeps_up_with_newton_on_real_series():
    gaps = []
    for name in baseline().index[::2]:
        returns = log_returns(name)[-2500:]
        newton = engine.fit(returns, "cgarch", solver="newton")
        assert newton.loglik >= engine.fit(returns, "cgarch", solver="newton", components=1).loglik - 1e-9
        gaps.append(newton.loglik - engine.fit(returns, "cgarch").loglik)
    assert np.mean(np.abs(gaps) < 1.0) >= 0.9


@pytest.mark.parametrize("solver", ["spsa", "newton"])
def test_the_papers_simulation_is_recovered(solver):
    truth = dict(zip(NAMES, TRUTH, strict=True))
    samples = (engine.simulate(10_000, "cgarch", truth, seed=seed).returns for seed in range(10))
    fits = [engine.fit(returns, "cgarch", mean="zero", solver=solver) for returns in samples]
    for name in ("alpha1", "beta1", "alpha2", "beta2"):
        assert np.mean([fit.params[name] for fit in fits]) == pytest.approx(truth[name], abs=0.02)
