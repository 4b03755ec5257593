"""A solver's solution, as a `Fit` in the caller's units."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.fitting.result import Fit, half_life, information_criteria
from engine.kernel import Matrix, Vector
from engine.models.cgarch.by_qcksa import at_moment_limit
from engine.models.cgarch.kalman import KalmanRecursion
from engine.models.cgarch.params import COEFFICIENT_NAMES, Errors, named_params, standard_errors
from engine.models.cgarch.recursion import ExactRecursion, Recursion, equivalent_garch, exact_coefficients, persistence
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.search import Solution
from engine.models.cgarch.space import AR1, LEVEL, MAX_AR1, MAX_WEIGHT, MIN_LEVEL, MIN_TAIL, ON_EDGE, TAIL

NOT_STREAMABLE = (
    "a qcksa fit forecasts with a truncated Kalman filter, and its parameters would give other forecasts in a "
    "stream's exact recursion: use solver spsa or newton"
)


@dataclass(frozen=True)
class Forecaster:
    """The model at the end of its sample."""

    recursion: Recursion
    mu: float
    ar1: float
    last_return: float

    def forecast(self, horizon: int) -> Vector:
        return self.recursion.forecast(horizon)

    def filter(self, later_returns: Vector) -> tuple[Vector, Vector]:
        means = self.mu + self.ar1 * np.append(self.last_return, later_returns)[:-1]
        return means, self.recursion.run((later_returns - means) ** 2)[0].sum(axis=0)


def exact_fit(sample: Sample, solver: str, solution: Solution) -> Fit:
    """The result of `spsa` or `newton`."""
    coefficients = exact_coefficients(solution.theta, sample.scale)
    params = named_params(sample, solution.theta, coefficients)
    residuals = _residuals(sample, params)
    recursion = ExactRecursion.begin(coefficients, float(np.mean(residuals**2)))
    estimated = int(sample.estimated(solution.theta.size).sum())
    fit = _fit(sample, solver, solution, params, recursion, estimated, [])
    if solution.converged:
        robust, classic = standard_errors(sample, solution.theta)
        fit.std_errors, fit.classic_std_errors = _by_name(params, robust), _by_name(params, classic)
        fit.details["level_std_error"] = robust.get("level")
    return fit


def kalman_fit(sample: Sample, solution: Solution, scaled: Matrix) -> Fit:
    """The result of `qcksa`. It has no standard errors: its estimates are biased, so they would mislead."""
    coefficients = scaled * [sample.scale**2, 1.0, 1.0]
    params = named_params(sample, solution.theta, coefficients)
    edges = [f"component {i + 1} has no finite fourth moment" for i in np.flatnonzero(at_moment_limit(scaled))]
    fit = _fit(sample, "qcksa", solution, params, KalmanRecursion.begin(coefficients), len(params), edges)
    fit.details |= {"streamable": False, "not_streamable_because": NOT_STREAMABLE}
    fit.warnings.append("qcksa's parameters are biased, and hold only in its own filter: prefer spsa or newton")
    return fit


def _fit(
    sample: Sample,
    solver: str,
    solution: Solution,
    params: dict[str, float],
    recursion: Recursion,
    estimated: int,
    edges: list[str],
) -> Fit:
    residuals = _residuals(sample, params)
    paths, after = recursion.run(residuals**2)
    variance, steady = paths.sum(axis=0), recursion.steady()
    standardised = residuals / np.sqrt(variance)
    omega, alpha, beta = steady.T
    integrated = np.sum(alpha / (1.0 - beta)) > MAX_WEIGHT - ON_EDGE
    floored = solution.theta[LEVEL] < 1.001 * sample.limits.min_level
    edges = [*edges, *_edges(sample, solution.theta, recursion.coefficients)]
    edges += ["persistence is 1"] * int(integrated) + ["the variance's level is at its floor"] * int(floored)
    status, message = _verdict(solver, solution, edges)
    loglik = -solution.loss - sample.nobs * math.log(sample.scale)
    aic, bic = information_criteria(loglik, estimated, sample.nobs)
    decay = persistence(steady)
    return Fit(
        model="cgarch",
        dist=sample.dist,
        mean=sample.mean,
        solver=solver,
        status=status,
        message=message,
        warnings=[message] * (status == "fallback") + _level_warnings(sample, floored, standardised),
        params=params,
        std_errors=_by_name(params, {}),
        classic_std_errors=_by_name(params, {}),
        loglik=loglik,
        aic=aic,
        bic=bic,
        nobs=sample.nobs,
        persistence=decay,
        half_life=None if integrated else half_life(decay),
        long_run_variance=None if integrated else recursion.long_run_variance(),
        start_variance=float(np.mean(residuals**2)),
        variance=variance,
        residuals=standardised,
        details={
            "components": [_component(row, path) for row, path in zip(recursion.coefficients, paths, strict=True)],
            "equivalent_garch": equivalent_garch(steady),
            "level": float(np.sum(omega / (1.0 - beta))),
            "level_std_error": None,
            "iterations": solution.iterations,
        },
        forecaster=Forecaster(after, params.get("mu", 0.0), params.get("ar1", 0.0), float(sample.returns[-1])),
    )


def _residuals(sample: Sample, params: dict[str, float]) -> Vector:
    returns = sample.returns
    if sample.mean == "ar1":
        return returns[1:] - (params["mu"] + params["ar1"] * returns[:-1])
    return returns - params.get("mu", 0.0)


def _by_name(params: dict[str, float], errors: Errors) -> Errors:
    return {name: errors.get(name) for name in params}


def _component(row: Vector, path: Vector) -> dict[str, Any]:
    _, alpha, beta = values = row.tolist()
    own = {"persistence": alpha + beta, "half_life": half_life(alpha + beta), "variance": path}
    return dict(zip(COEFFICIENT_NAMES, values, strict=True)) | own


def _edges(sample: Sample, theta: Vector, coefficients: Matrix) -> list[str]:
    """The parameters that lie on their own bounds."""
    edges = []
    for number, (_, alpha, beta) in enumerate(coefficients, start=1):
        if alpha < ON_EDGE * (1.0 - beta):
            edges.append(f"alpha{number} is 0, so the data need no component {number}")
        elif beta < ON_EDGE or beta > 1.0 - 1.001e-6:
            edges.append(f"beta{number} is {beta:.0f}")
    if theta[TAIL] and not MIN_TAIL + ON_EDGE < theta[TAIL] < sample.limits.max_tail - ON_EDGE:
        edges.append(f"nu is at its limit of {1.0 / theta[TAIL]:.3g}")
    if abs(theta[AR1]) > MAX_AR1 - ON_EDGE:
        edges.append(f"ar1 is {theta[AR1]:.0f}")
    return edges


def _verdict(solver: str, solution: Solution, edges: list[str]) -> tuple[str, str]:
    if not solution.converged:
        return "fallback", f"{solver} did not converge in {solution.iterations} iterations: this is its best point"
    if edges:
        return "boundary", "the maximum is on the edge of the parameter space: " + "; ".join(edges)
    return "converged", f"converged in {solution.iterations} iterations"


def _level_warnings(sample: Sample, floored: bool, standardised: Vector) -> list[str]:
    if floored and sample.limits.min_level > MIN_LEVEL:
        floor = sample.limits.min_level * sample.scale**2
        return [f"the series has stale stretches, where the variance would collapse: it is held above {floor:.3g}"]
    if np.count_nonzero(np.abs(standardised - np.median(standardised)) < 0.05) > 0.9 * sample.nobs:
        return ["a few extreme returns set the variance, far above that of the others: check them for errors"]
    if floored:
        return ["the fitted variance has no level to return to, so forecasts at long horizons drift down"]
    return []
