"""The fSVM fit: check the request, solve in the sample's own scale, and report in the caller's."""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.control import Control
from engine.fitting.options import MEANS, MIN_RETURNS, choice, number, reject_unknown, require_length, start_params
from engine.fitting.result import Fit, half_life
from engine.kernel import Vector
from engine.models.fsvm.forecast import PathForecaster
from engine.models.fsvm.jumps import find_jumps
from engine.models.fsvm.profile import GRID, solve_at, solve_profile
from engine.models.fsvm.sample import Sample, prepare, universal_penalty
from engine.solvers.interior_point import PathSolver, Solution

SOLVER = "interior_point"
PENALTY_LIMITS = (0.01, 1e6)
PHI_LIMITS = (-1.0, 1.5)
NOT_STREAMABLE = "fsvm is a smoother: each period's volatility uses later returns, so it cannot be updated tick by tick"


class Noise(NamedTuple):
    """A density of y = exp(h)·noise, with -log f = h + (|y|·exp(-h))^power/power + constant."""

    power: float
    constant: float
    variance: float


NOISES = {"normal": Noise(2.0, 0.5 * math.log(2.0 * math.pi), 1.0), "laplace": Noise(1.0, math.log(2.0), 2.0)}


def check(nobs: int, /, dist: str, mean: str, **options: Any) -> None:
    """Refuse a request that cannot be fitted."""
    reject_unknown("fsvm", options, ("penalty", "phi", "solver", "start"))
    choice("dist for fsvm", dist, NOISES)
    choice("mean", mean, MEANS)
    choice("solver for fsvm", options.get("solver", SOLVER), (SOLVER,))
    start_params(options.get("start"))
    if options.get("penalty", "universal") != "universal":
        number("penalty", options["penalty"], *PENALTY_LIMITS)
    if "phi" in options:
        number("phi", options["phi"], *PHI_LIMITS)
    require_length(nobs, MIN_RETURNS, "fsvm")


def fit(returns: Vector, dist: str, mean: str, control: Control, **options: Any) -> Fit:
    """Smooth checked returns. `start` is accepted and not needed: the search for φ is global."""
    noise, profiled = NOISES[dist], "phi" not in options
    given = options.get("penalty", "universal")
    penalty = universal_penalty(returns.size) if given == "universal" else float(given)
    sample = prepare(returns, mean, penalty)
    sizes = sample.magnitudes() ** noise.power
    solution = _solve(sizes, noise, penalty, options.get("phi"), control)
    path, phi = solution.path, solution.phi

    log_scale, unit = math.log(sample.scale), noise.variance * sample.scale**2
    innovations = path[1:] - phi * path[:-1] - solution.intercept
    objective = solution.objective + path.size * log_scale
    variance = sample.spread(unit * np.exp(2.0 * path))
    limits = float(path.min()), float(path.max())
    forecaster = PathForecaster(
        phi, solution.intercept, float(path[-1]), *limits, unit, sample.mean_params, float(returns[-1])
    )
    params = sample.mean_params | {
        "phi": phi,
        "intercept": solution.intercept + (1.0 - phi) * log_scale,
        "penalty": penalty,
    }
    errors = dict.fromkeys(params) | _standard_errors(path[:-1] + log_scale, penalty, profiled)
    status, message = _status(solution, profiled)
    return Fit(
        model="fsvm",
        dist=dist,
        mean=mean,
        solver=SOLVER,
        status=status,
        message=message,
        warnings=([message] if status == "fallback" else []) + _warnings(sample, forecaster),
        params=params,
        std_errors=errors,
        classic_std_errors=dict(errors),
        loglik=penalty * float(np.abs(innovations).sum()) - objective - path.size * noise.constant,
        nobs=variance.size,
        persistence=phi,
        half_life=half_life(phi),
        long_run_variance=forecaster.long_run_variance(),
        objective=objective,
        variance=variance,
        residuals=sample.residuals / np.sqrt(variance),
        details={
            "jumps": find_jumps(innovations, np.flatnonzero(sample.live)[1:] + returns.size - variance.size),
            "duality_gap": solution.gap,
            "iterations": solution.steps,
            "streamable": False,
            "not_streamable_because": NOT_STREAMABLE,
        },
        forecaster=forecaster,
    )


def _solve(sizes: Vector, noise: Noise, penalty: float, phi: float | None, control: Control) -> Solution:
    solver = PathSolver(sizes, noise.power, penalty)
    if phi is None:
        solution = solve_profile(solver, sizes.size, control)
    else:
        solution = solve_at(solver, sizes.size, float(phi), control)
    level = math.log(sizes.mean()) / noise.power
    flat = sizes.size * (level + 1.0 / noise.power)
    if solution.converged or solution.objective <= flat:
        return solution
    return solution._replace(
        path=np.full(sizes.size, level), intercept=(1.0 - solution.phi) * level, objective=flat, gap=math.inf
    )


def _status(solution: Solution, profiled: bool) -> tuple[str, str]:
    if not solution.converged:
        return "fallback", (
            f"the solver did not converge (duality gap {solution.gap:.3g} after {solution.steps} steps): "
            "this is the best path it found"
        )
    if profiled and solution.phi in (GRID[0], GRID[-1]):
        return "boundary", f"phi is at the limit of its search, {solution.phi:g}"
    return "converged", f"duality gap {solution.gap:.2g} after {solution.steps} steps"


def _standard_errors(lagged: Vector, penalty: float, profiled: bool) -> dict[str, float | None]:
    """From (X'X)⁻¹/λ² with X = (1, h[t-1]), as for a least absolute deviations fit of h[t] on h[t-1]."""
    level_error = 1.0 / (penalty * math.sqrt(lagged.size))
    if not profiled:
        return {"intercept": level_error}
    spread = float(lagged.std())
    if spread < 1e-4:  # a flat path says nothing of φ
        return {}
    phi_error = level_error / spread
    return {"phi": phi_error, "intercept": math.hypot(level_error, phi_error * float(lagged.mean()))}


def _warnings(sample: Sample, forecaster: PathForecaster) -> list[str]:
    warnings = []
    if forecaster.long_run_variance() is None:
        warnings.append(
            f"phi is {forecaster.phi:.5f}, and forecasts drift instead of settling at a long-run variance: "
            "they are held within a factor of 3 of the fitted volatility's range, so distrust long horizons"
        )
    if stale := int(np.count_nonzero(~sample.live)):
        warnings.append(f"{stale:,} returns in long runs of zeros were left out: they carry the variance before them")
    if sample.mean_params and abs(np.median(sample.residuals[sample.live])) > 0.9 * sample.scale:
        warnings.append("the mean lies far from the typical return, which inflates the path: try mean 'zero'")
    return warnings
