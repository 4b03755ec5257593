"""From returns and a request to a Fit."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from engine.compiler.views import local_matrix
from engine.control import Control
from engine.fitting.qmle.caveats import binding_constraints, fit_warnings
from engine.fitting.qmle.errors import standard_errors
from engine.fitting.qmle.family import Estimates
from engine.fitting.qmle.forecast import QmleForecaster
from engine.fitting.qmle.layout import Layout
from engine.fitting.qmle.objective import Evaluation, blank_state
from engine.fitting.qmle.problem import Problem
from engine.fitting.qmle.routines import Routines
from engine.fitting.qmle.scaling import copy_paths, to_params, to_theta
from engine.fitting.qmle.search import Outcome, search_by_cg, search_by_newton
from engine.fitting.qmle.space import MAX_PERSISTENCE, Space, point_of
from engine.fitting.qmle.spec import Request, parameter_names
from engine.fitting.regressors import AHEAD, NOT_STREAMABLE, Regressors
from engine.fitting.result import Fit, half_life, information_criteria
from engine.kernel import Matrix, Vector, unchecked
from engine.solvers.region import TOUCH, is_interior
from engine.solvers.small import small_kernel


def estimate(returns: Vector, request: Request, control: Control) -> Fit:
    """Maximise the likelihood, and describe the maximum in the units of the returns."""
    problem = Problem(request.spec, returns, control, request.inputs)
    outcome = _search(problem, request)
    problem.settle(outcome.best.point)
    fit = _build_fit(problem, outcome, request, returns)
    if fit.status == "boundary":
        binding = binding_constraints(fit, problem.family, problem.layout, problem.at.theta)
        fit.message += f", on the boundary: {', '.join(binding)}"
    fit.warnings = fit_warnings(fit, problem.family)
    if request.inputs:
        fit.details = {"streamable": False, "not_streamable_because": NOT_STREAMABLE}
        if request.inputs.values.shape[1] == returns.size:
            fit.warnings.append(
                "the regressors' coming values are not given, so forecasts let them return from their last values to "
                f"their means: add their rows, and count those in {AHEAD}"
            )
    return fit


def _mean_push(layout: Layout, params: Vector, inputs: Regressors | None) -> float:
    """What the regressors add to ω, on average."""
    if not inputs or layout.shape == layout.drivers:
        return 0.0
    columns = inputs.values[layout.drivers - layout.shape :, : layout.lagged + layout.nobs]
    return float(params[layout.drivers : layout.shape] @ columns.mean(axis=1))


def _build_fit(problem: Problem, outcome: Outcome, request: Request, returns: Vector) -> Fit:
    spec, layout, best, names = problem.spec, problem.layout, outcome.best, parameter_names(problem.spec)
    values, variance, residuals = np.empty(layout.size), np.empty(layout.nobs), np.empty(layout.nobs)
    family, errors = problem.family, np.empty((2, layout.size))
    targeted = spec.targeting and family.fill_target_errors(layout, problem.work, problem.at.theta)
    state = (layout, problem.routines, problem.work, problem.space, np.ascontiguousarray(best.point), problem.at)
    presample, interior = unchecked_describe()(*state, problem.scaling, targeted, values, errors, variance, residuals)
    robust, classic = ([error or None for error in row] for row in errors.tolist())
    fitted = Estimates(spec, layout, values, presample, _mean_push(layout, values, request.inputs))
    persistence = family.persistence(fitted)
    reverts = persistence < MAX_PERSISTENCE - TOUCH
    loglik = best.value - layout.nobs * math.log(problem.scale)
    aic, bic = information_criteria(loglik, best.point.size + spec.targeting, layout.nobs)
    return Fit(
        model=spec.model,
        dist=spec.dist,
        mean=spec.mean,
        solver=request.solver,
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
        long_run_variance=family.long_run_variance(fitted, persistence) if reverts else None,
        start_variance=presample,
        variance=variance,
        residuals=residuals,
        forecaster=QmleForecaster(fitted, best.point, returns, request.inputs),
    )


@small_kernel
def _describe(
    layout: Layout,
    routines: Routines,
    work: Matrix,
    space: Space,
    point: Vector,
    at: Evaluation,
    scaling: Matrix,
    targeted: bool,
    params: Vector,
    errors: Matrix,
    variances: Vector,
    residuals: Vector,
) -> tuple[float, bool]:
    """Fill in the last four arguments. Gives the start variance, and whether no bound binds."""
    jacobian = local_matrix(layout.size, layout.size)
    start_variance = to_params(layout, routines, scaling, at.theta, params, jacobian)
    copy_paths(layout, work, scaling[layout.omega, layout.omega], variances, residuals)
    standard_errors(layout, routines, work, space, point, at, jacobian, targeted, errors)
    return start_variance, is_interior(space.region, point)


@cache
def unchecked_describe() -> Callable[..., tuple[float, bool]]:
    vector, matrix = np.empty(2), np.empty((2, 2))
    return unchecked(_describe, *blank_state(), matrix, False, vector, matrix, vector, vector)


def _search(problem: Problem, request: Request) -> Outcome:
    warm = None
    if request.start is not None:
        params = np.array([request.start[name] for name in parameter_names(request.spec)])
        with np.errstate(all="ignore"):
            theta = to_theta(problem.family, problem.layout, problem.scaling, params)
        if np.abs(theta).max() < 1.0 / TOUCH:  # a start on a wholly different scale is of no use
            warm = point_of(problem.space, theta)
    if request.solver == "cg":
        return search_by_cg(problem, request.cg_formula, warm)
    return search_by_newton(problem, warm)
