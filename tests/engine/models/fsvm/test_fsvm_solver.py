import cvxpy as cp
import numpy as np
import pytest

import engine
from benchmarks.data import packaged_returns
from benchmarks.fsvm_speed import cvxpy_problem
from engine.control import Cancelled, Control
from engine.solvers import interior_point

RETURNS = packaged_returns()[2300:2900]


def objective_of(fit, returns):
    power, noise_variance = (2, 1.0) if fit.dist == "normal" else (1, 2.0)
    h = 0.5 * np.log(fit.variance / noise_variance)
    innovations = h[1:] - fit.params["phi"] * h[:-1] - fit.params["intercept"]
    misfit = h + (np.abs(returns) * np.exp(-h)) ** power / power
    return misfit.sum() + fit.params["penalty"] * np.abs(innovations).sum()


@pytest.mark.parametrize("dist", ["normal", "laplace"])
@pytest.mark.parametrize(("phi", "penalty"), [(1.0, None), (0.98, None), (1.004, 3.0), (0.0, 0.5), (-0.5, 40.0)])
def test_a_fixed_phi_reaches_the_optimum_of_cvxpy(dist, phi, penalty):
    fit = engine.fit(RETURNS, "fsvm", dist, "zero", phi=phi, penalty=penalty)
    optimum = cvxpy_problem(RETURNS, phi, fit.params["penalty"], dist).solve(solver=cp.CLARABEL)
    assert fit.status == "converged"
    assert fit.objective == pytest.approx(optimum, rel=1e-6)
    assert fit.objective == pytest.approx(objective_of(fit, RETURNS), rel=1e-9)
    assert 0.0 <= fit.details["duality_gap"] < 1e-5


def test_the_duality_gap_bounds_the_distance_from_the_optimum():
    solver = interior_point.PathSolver(RETURNS**2 + 1e-12, 2.0, 6.0)
    rough, exact = solver.solve(0.99, 0.5), solver.solve(0.99, 1e-8)
    assert 1e-6 < rough.objective - exact.objective <= rough.gap


def test_the_slope_is_the_derivative_of_the_profile():
    solver = interior_point.PathSolver(RETURNS**2 + 1e-12, 2.0, 6.0)
    below, middle, above = (solver.solve(0.97 + step, 1e-9) for step in (-1e-5, 0.0, 1e-5))
    assert middle.slope == pytest.approx((above.objective - below.objective) / 2e-5, rel=1e-3)


@pytest.mark.parametrize("first", range(0, 4400, 700))
@pytest.mark.parametrize("nobs", [150, 600])
def test_no_fixed_phi_beats_the_profiled_one(first, nobs):
    returns = packaged_returns()[first : first + nobs]
    fit = engine.fit(returns, "fsvm", mean="zero")
    rivals = [engine.fit(returns, "fsvm", mean="zero", phi=phi) for phi in 1.05 - np.geomspace(0.001, 0.55, 60)]
    assert fit.objective <= min(rival.objective for rival in rivals) + 1e-3


def test_cautious_steps_take_over_where_bold_ones_fail(monkeypatch):
    expected = engine.fit(RETURNS, "fsvm", phi=0.99)
    bold, cautious = interior_point.PACES
    monkeypatch.setattr(interior_point, "PACES", (bold._replace(max_steps=2), cautious))
    fit = engine.fit(RETURNS, "fsvm", phi=0.99)
    assert fit.status == "converged"
    assert fit.objective == pytest.approx(expected.objective, abs=1e-5)


def test_a_solver_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(interior_point, "PACES", (interior_point.PACES[0]._replace(max_steps=3),))
    fit = engine.fit(RETURNS, "fsvm")
    assert fit.status == "fallback"
    assert "did not converge" in fit.message
    assert fit.message in fit.warnings
    assert fit.details["duality_gap"] > 0.01
    assert np.isfinite(fit.variance).all()


def test_progress_rises_to_one():
    seen = []
    engine.fit(RETURNS, "fsvm", control=Control(seen.append))
    assert seen == sorted(seen)
    assert len(set(seen)) > 8
    assert seen[-1] == 1.0


@pytest.mark.parametrize("phi", [None, 0.99])
def test_a_fit_can_be_cancelled_midway(phi):
    control = Control(lambda fraction: control.cancel() if fraction > 0.1 else None)
    with pytest.raises(Cancelled):
        engine.fit(np.tile(RETURNS, 400), "fsvm", phi=phi, control=control)
    assert control.progress < 0.6
