"""From returns and a request to a Fit."""

import math

import numpy as np

from engine.control import Control
from engine.fitting.qmle.caveats import binding_constraints, fit_warnings
from engine.fitting.qmle.errors import standard_errors
from engine.fitting.qmle.forecast import QmleForecaster
from engine.fitting.qmle.layout import Layout
from engine.fitting.qmle.problem import Problem
from engine.fitting.qmle.scaling import SCALE, copy_paths, start_variance, to_params, to_theta
from engine.fitting.qmle.search import Outcome, search_by_cg, search_by_newton
from engine.fitting.qmle.space import MAX_PERSISTENCE, Evaluation, Space, point_of
from engine.fitting.qmle.spec import Request, parameter_names
from engine.fitting.result import Fit, half_life, information_criteria
from engine.kernel import Matrix, Vector, kernel
from engine.solvers.region import TOUCH, is_interior


def estimate(returns: Vector, request: Request, control: Control) -> Fit:
    """Maximise the likelihood, and describe the maximum in the units of the returns."""
    problem = Problem(request.spec, returns, control)
    outcome = _search(problem, request)
    problem.settle(outcome.best.point)
    fit = _build_fit(problem, outcome, request.solver, returns)
    if fit.status == "boundary":
        binding = binding_constraints(fit, problem.at.theta[problem.layout.omega])
        fit.message += f", on the boundary: {', '.join(binding)}"
    fit.warnings = fit_warnings(fit)
    return fit


def _build_fit(problem: Problem, outcome: Outcome, solver: str, returns: Vector) -> Fit:
    spec, layout, best, names = problem.spec, problem.layout, outcome.best, parameter_names(problem.spec)
    values, variance, residuals = np.empty(layout.size), np.empty(layout.nobs), np.empty(layout.nobs)
    state = (layout, problem.work, problem.space, best.point, problem.at, problem.scaling)
    errors, presample, interior = _describe(*state, spec.targeting, values, variance, residuals)
    robust, classic = ([error or None for error in row] for row in errors.tolist())
    forecaster = QmleForecaster(spec, layout, best.point, values, presample, returns.copy())
    persistence = forecaster.persistence()
    reverts = persistence < MAX_PERSISTENCE - TOUCH
    loglik = best.value - layout.nobs * math.log(problem.scale)
    aic, bic = information_criteria(loglik, best.point.size + spec.targeting, layout.nobs)
    return Fit(
        model=spec.model,
        dist=spec.dist,
        mean=spec.mean,
        solver=solver,
        status=("converged" if interior else "boundary") if best.converged else "fallback",
        message=outcome.story,
        params=dict(zip(names, values.tolist(), strict=True)),
        std_errors=dict(zip(names, robust, strict=True)),
        classic_std_errors=dict(zip(names, classic, strict=True)),
        loglik=loglik,
        aic=aic,
        bic=bic,
        nobs=layout.nobs,
        persistence=persistence,
        half_life=half_life(persistence) if reverts else None,
        long_run_variance=forecaster.long_run_variance(persistence) if reverts else None,
        start_variance=presample,
        variance=variance,
        residuals=residuals,
        forecaster=forecaster,
    )


@kernel
def _describe(
    layout: Layout,
    work: Matrix,
    space: Space,
    point: Vector,
    at: Evaluation,
    scaling: Vector,
    targeting: bool,
    params: Vector,
    variances: Vector,
    residuals: Vector,
) -> tuple[Matrix, float, bool]:
    """Fill in the last three arguments. Gives the standard errors, the start variance, and whether no bound binds."""
    jacobian = to_params(layout, scaling, at.theta, params)
    copy_paths(layout, work, scaling[SCALE], variances, residuals)
    errors = standard_errors(layout, work, space, point, at, jacobian, targeting)
    return errors, start_variance(layout, scaling, at.theta), is_interior(space.region, point)


def _search(problem: Problem, request: Request) -> Outcome:
    warm = None
    if request.start is not None:
        params = np.array([request.start[name] for name in parameter_names(request.spec)])
        with np.errstate(all="ignore"):
            theta = to_theta(problem.layout, problem.scaling, params)
        if np.abs(theta).max() < 1.0 / TOUCH:  # a start on a wholly different scale is of no use
            warm = point_of(problem.space, theta)
    if request.solver == "cg":
        return search_by_cg(problem, request.cg_formula, warm)
    return search_by_newton(problem, warm)
