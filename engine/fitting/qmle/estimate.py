"""From returns and a request to a Fit."""

import math

import numpy as np

from engine.control import Control
from engine.fitting.qmle.errors import standard_errors
from engine.fitting.qmle.forecast import QmleForecaster
from engine.fitting.qmle.layout import Layout
from engine.fitting.qmle.problem import Problem
from engine.fitting.qmle.scaling import SCALE, copy_paths, start_variance, to_params, to_theta
from engine.fitting.qmle.search import Outcome, search_by_cg, search_by_newton
from engine.fitting.qmle.space import MAX_NU, MAX_PERSISTENCE, MAX_SKEW, MIN_NU, MIN_OMEGA, Evaluation, Space, point_of
from engine.fitting.qmle.spec import Request, parameter_names
from engine.fitting.result import Fit, half_life, information_criteria
from engine.kernel import Matrix, Vector, kernel
from engine.solvers.region import TOUCH, is_interior

COLLAPSED = 1e-4
"""A last variance below this share of the sample's earns a warning."""


def estimate(returns: Vector, request: Request, control: Control) -> Fit:
    """Maximise the likelihood, and describe the maximum in the units of the returns."""
    spec, names = request.spec, parameter_names(request.spec)
    problem = Problem(spec, returns, control)
    layout, scale = problem.layout, problem.scale
    best, story = _search(problem, request)
    problem.settle(best.point)

    values, variance, residuals = np.empty(layout.size), np.empty(layout.nobs), np.empty(layout.nobs)
    state = (layout, problem.work, problem.space, best.point, problem.at, problem.scaling)
    errors, presample, interior = _describe(*state, spec.targeting, values, variance, residuals)
    robust, classic = ([error or None for error in row] for row in errors.tolist())
    forecaster = QmleForecaster(spec, layout, best.point, values, presample, returns.copy())
    persistence = forecaster.persistence()
    reverts = persistence < MAX_PERSISTENCE - TOUCH
    loglik = best.value - layout.nobs * math.log(scale)
    aic, bic = information_criteria(loglik, best.point.size + spec.targeting, layout.nobs)
    fit = Fit(
        model=spec.model,
        dist=spec.dist,
        mean=spec.mean,
        solver=request.solver,
        status="converged" if best.converged else "fallback",
        message=story,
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
    if best.converged and not interior:
        fit.status = "boundary"
        fit.message += f", on the boundary: {', '.join(_binding(problem, fit))}"
    fit.warnings = _warnings(fit, presample)
    return fit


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


def _binding(problem: Problem, fit: Fit) -> list[str]:
    """The constraints that a fit lies on, in words."""
    params, found = fit.params, []
    if fit.model != "egarch" and problem.at.theta[problem.layout.omega] <= MIN_OMEGA:
        found.append("omega is at its floor")
    for name, value in params.items():
        alpha = name.replace("gamma", "alpha")
        if name.startswith(("alpha", "beta")) and abs(value) < TOUCH:
            found.append(f"{name} = 0")
        elif fit.model == "gjr" and name != alpha and abs(value + params[alpha]) < TOUCH:
            found.append(f"{alpha} + {name} = 0")
        elif name in ("nu", "skew") and any(math.isclose(abs(value), end) for end in (MIN_NU, MAX_NU, MAX_SKEW)):
            found.append(f"{name} = {value:g}")
    if fit.model != "igarch" and fit.half_life is None:
        found.append("persistence = 1")
    return found


def _warnings(fit: Fit, sample_variance: float) -> list[str]:
    warnings = []
    if fit.status == "fallback":
        warnings.append("the solver did not converge: the estimates and their standard errors are approximate")
    if fit.params.get("nu", MAX_NU) < MIN_NU + 1e-9:
        warnings.append("the tails are too heavy for a finite variance (nu is at its floor): rely on VaR, not variance")
    if fit.variance[-1] < COLLAPSED * sample_variance:
        share = fit.variance[-1] / sample_variance
        warnings.append(f"the latest variance is {share:.1g} of the sample's: look for stale prices or a bad print")
    return warnings
