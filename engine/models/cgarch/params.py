"""Between the solvers' `theta` and the caller's named parameters, with their standard errors."""

import math
from collections.abc import Mapping

import numpy as np

from engine.kernel import Matrix, Vector
from engine.models.cgarch.derivatives import derivatives
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.search import FIRST_TAIL
from engine.models.cgarch.space import (
    AR1,
    COMPONENTS,
    LEVEL,
    MAX_MEMORY,
    MAX_WEIGHT,
    MEMORIES,
    MEMORY,
    MU,
    ON_EDGE,
    TAIL,
    WEIGHT,
    WEIGHTS,
    assemble,
    bounds,
    count,
    feasible,
    slot,
)

COEFFICIENT_NAMES = ("omega", "alpha", "beta")
Errors = dict[str, float | None]


def named_params(sample: Sample, theta: Vector, coefficients: Matrix) -> dict[str, float]:
    """mu and ar1 where the mean has them; omega1, alpha1, beta1, omega2 and so on; nu for Student's t."""
    params = {}
    if sample.mean != "zero":
        params["mu"] = theta[MU] * sample.scale + sample.centre * (1.0 - theta[AR1])
    if sample.mean == "ar1":
        params["ar1"] = theta[AR1]
    for number, row in enumerate(coefficients, start=1):
        params |= {f"{name}{number}": value for name, value in zip(COEFFICIENT_NAMES, row, strict=True)}
    if sample.dist == "t":
        params["nu"] = 1.0 / theta[TAIL]
    return {name: float(value) for name, value in params.items()}


def start_coefficients(start: Mapping[str, float], components: int) -> Matrix:
    """The rows of ω, α and β in a warm start, which may have fewer components than the fit."""
    names = [f"{name}{number}" for number in range(1, components + 1) for name in COEFFICIENT_NAMES]
    for name in start:
        if name not in (*names, "mu", "ar1", "nu"):
            raise ValueError(f"start has {name!r:.40}, which is not a parameter of CGARCH({components})")
    last = max((index for index, name in enumerate(names) if name in start), default=0)
    given = names[: 3 * (last // 3 + 1)]
    for name in given:
        if name not in start:
            raise ValueError(f"start lacks {name}: give an earlier cgarch fit's params")
        if start[name] < 0.0 or (start[name] >= 1.0 and not name.startswith("omega")):
            raise ValueError(
                f"start[{name!r}] is {start[name]:g}: ω, α and β are not negative, and α and β are below 1"
            )
    return np.array([start[name] for name in given]).reshape(-1, 3)


def warm_theta(sample: Sample, start: Mapping[str, float], components: int) -> Vector:
    """The point of the parameter space nearest to an earlier fit's `params`."""
    omega, alpha, beta = start_coefficients(start, components).T
    theta = np.zeros(COMPONENTS)
    if sample.mean == "ar1":
        theta[AR1] = start.get("ar1", 0.0)
    if sample.dist == "t":
        theta[TAIL] = 1.0 / max(start.get("nu", 1.0 / FIRST_TAIL), 2.0)
    with np.errstate(over="ignore", invalid="ignore"):  # The search passes over a start whose loss is not finite.
        if sample.mean != "zero" and "mu" in start:
            theta[MU] = (start["mu"] - sample.centre * (1.0 - theta[AR1])) / sample.scale
        theta[LEVEL] = np.sum(omega / (1.0 - beta)) / sample.scale**2
    return feasible(assemble(theta, alpha / (1.0 - beta), np.minimum(-np.log1p(-beta), MAX_MEMORY)), sample.limits)


def standard_errors(sample: Sample, theta: Vector) -> tuple[Errors, Errors]:
    """Robust and classic errors by the delta method, with whatever lies on an edge held there.

    `level` is among the names. A name is missing if it is not identified, or if the Hessian shows no maximum.
    """
    axes = _open_directions(sample, theta)
    _, hessian, outer = derivatives(theta, sample, with_scores=True)
    information = axes.T @ hessian @ axes
    if not (information.size and np.isfinite(information).all() and (information.diagonal() > 0.0).all()):
        return {}, {}
    axes = axes / np.sqrt(information.diagonal())
    values, vectors = np.linalg.eigh(axes.T @ hessian @ axes)
    if values[0] < 1e-12:
        return {}, {}
    classic = axes @ (vectors / values) @ vectors.T @ axes.T
    slopes = _slopes(sample, theta)
    return _errors(slopes, classic @ outer @ classic), _errors(slopes, classic)


def _open_directions(sample: Sample, theta: Vector) -> Matrix:
    """As columns, the directions in which `theta` can move both ways, with an effect on the likelihood."""
    lower, upper = bounds(theta, sample.limits)
    free = sample.estimated(theta.size) & (theta > lower) & (theta < upper)
    free[MEMORIES] &= theta[WEIGHTS] > 0.0
    axes = np.eye(theta.size)
    if theta[WEIGHTS].sum() > MAX_WEIGHT - ON_EDGE:
        greatest = slot(int(theta[WEIGHTS].argmax()), WEIGHT)
        axes[greatest, WEIGHTS], free[greatest] = -1.0, False
    return axes[:, free]


def _slopes(sample: Sample, theta: Vector) -> dict[str, Vector]:
    """The gradient in `theta` of each identified parameter."""
    axis = np.eye(theta.size)
    slopes = {
        "mu": sample.scale * axis[MU] - sample.centre * axis[AR1],
        "ar1": axis[AR1],
        "level": sample.scale**2 * axis[LEVEL],
    }
    if theta[TAIL]:
        slopes["nu"] = -axis[TAIL] / theta[TAIL] ** 2
    for i in range(count(theta)):
        weight, memory = slot(i, WEIGHT), slot(i, MEMORY)
        rate = math.exp(-theta[memory])
        slopes[f"alpha{i + 1}"] = rate * (axis[weight] - theta[weight] * axis[memory])
        slopes[f"beta{i + 1}"] = rate * axis[memory]
        if count(theta) == 1 and theta[LEVEL] > sample.limits.min_level:
            slopes["omega1"] = sample.scale**2 * rate * (axis[LEVEL] - theta[LEVEL] * axis[memory])
    return slopes


def _errors(slopes: Mapping[str, Vector], covariance: Matrix) -> Errors:
    variances = {name: float(slope @ covariance @ slope) for name, slope in slopes.items()}
    return {name: math.sqrt(variance) for name, variance in variances.items() if variance > 0.0}
