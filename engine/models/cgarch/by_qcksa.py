"""The `qcksa` solver: SPSA on the likelihood of the truncated Kalman filters, first one by one and then together.

The coordinates are those of `space.from_angles`, read as the filters' settled responses, and then a level for each
component. So every point gives stationary forecasts, and the exact likelihood's maximum is a natural start.
"""

import math
from dataclasses import replace

import numpy as np

from engine.control import Control
from engine.kernel import Matrix, Vector, kernel
from engine.models.cgarch.kalman import KalmanRecursion, add_filtered, begin
from engine.models.cgarch.likelihood import density_loss, fill_squares
from engine.models.cgarch.recursion import ALPHA, BETA, OMEGA, exact_coefficients
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.search import MIN_GAIN, Solution
from engine.models.cgarch.space import (
    COMPONENTS,
    LEVEL,
    MEMORIES,
    MEMORY,
    TAIL,
    WEIGHT,
    WEIGHTS,
    Limits,
    assemble,
    count,
    from_angles,
    slot,
    to_angles,
)
from engine.solvers.spsa import Compiled, evaluate, iterate, minimise

Context = tuple[Limits, Vector, Matrix, Vector, Vector, Vector]
"""What the loss works with: the limits; room for theta, the coefficients and a filter's state; ε²; room for σ²."""

MOMENT_MARGIN = 1e-6
"""α² stays this share below (1 - p²)/2, where the fourth moment and so the filter's noise become infinite."""


def solve(sample: Sample, qml: Vector, control: Control, random: np.random.Generator) -> tuple[Solution, Matrix]:
    """The solution, and its coefficients for the scaled returns, slowest first. The mean stays that of `qml`."""
    # The criterion has flat ridges, on which the last bit of the data can decide where SPSA ends. Rounded to single
    # precision, the same series in any units is the same problem.
    qml = qml.astype(np.float32).astype(np.float64)
    fill_squares(qml, sample.data, sample.squares)
    sample.squares[:] = sample.squares.astype(np.float32)

    joined = _fit_one_by_one(sample, qml, control.part(0.0, 0.3), random)
    stages = ((joined, control.part(0.3, 0.65)), (qml, control.part(0.65, 1.0)))
    ends = [_descend(sample, start, stage, random) for start, stage in stages]
    solution, coefficients = min(ends, key=lambda end: end[0].loss)
    solution.theta[:LEVEL] = qml[:LEVEL]

    fill_squares(qml, sample.data, sample.squares)
    paths, _ = KalmanRecursion.begin(coefficients).run(sample.squares)
    solution = replace(solution, loss=density_loss(qml[TAIL], sample.squares, paths.sum(axis=0)))
    if (constant := _constant(sample, qml))[0].loss < solution.loss + MIN_GAIN:
        return constant
    return solution, coefficients[np.argsort(-coefficients[:, BETA], kind="stable")]


def _fit_one_by_one(sample: Sample, qml: Vector, control: Control, random: np.random.Generator) -> Vector:
    """The first stage. Each filter alone accounts for the whole variance, so the start that they give is their mean."""
    components = count(qml)
    alone = np.empty((components, COMPONENTS + 2))
    for i, (weight, memory) in enumerate(zip(qml[WEIGHTS], qml[MEMORIES], strict=True)):
        start = assemble(qml, np.array([weight]), np.array([memory]))
        start[LEVEL] = max(1.0 - weight, qml[LEVEL])
        alone[i] = _descend(sample, start, control.part(i / components, (i + 1) / components), random)[0].theta
    return assemble(alone.mean(axis=0), alone[:, slot(0, WEIGHT)] / components, alone[:, slot(0, MEMORY)])


def at_moment_limit(coefficients: Matrix) -> np.ndarray:
    """Which components lie on the edge of the condition for a finite fourth moment."""
    _, alpha, beta = coefficients.T
    return 2.0 * alpha**2 > (1.0 - (alpha + beta) ** 2) * (1.0 - 2.0 * MOMENT_MARGIN)


def _constant(sample: Sample, qml: Vector) -> tuple[Solution, Matrix]:
    """The constant variance, a corner of the space that random steps do not quite reach."""
    zeros = np.zeros(count(qml))
    theta = assemble(qml, zeros, zeros)
    theta[LEVEL] = max(sample.squares.mean(), sample.limits.min_level)
    return Solution(theta, sample.loss(theta), True, 0), exact_coefficients(theta, 1.0)


def _descend(sample: Sample, start: Vector, control: Control, random: np.random.Generator) -> tuple[Solution, Matrix]:
    components = count(start)
    theta, coefficients = np.empty(start.size), np.empty((components, 3))
    context = (sample.limits, theta, coefficients, np.empty(2), sample.squares, sample.variance)
    angles = to_angles(start, sample.limits)
    angles = np.append(angles, np.full(components, angles[LEVEL]))
    free = np.arange(angles.size) >= COMPONENTS
    descent = minimise(Compiled(_evaluate, _iterate, context, sample.nobs), angles, free, random, control)
    _loss(descent.point, context)
    theta[LEVEL] = sample.limits.min_level + np.mean(descent.point[start.size :] ** 2)
    return Solution(theta, descent.loss, descent.converged, descent.iterations), coefficients


@kernel
def _fill_row(level: float, weight: float, memory: float, row: Vector) -> None:
    """The ω, α and β whose settled filter has this response, or as much of it as β ≥ 0 and the fourth moment allow."""
    rate = math.exp(-memory)
    p = 1.0 - rate * (1.0 - weight)
    gain = weight * rate / p if p > weight * rate else 1.0
    largest = min(p * p, 0.5 * (1.0 - p * p) * (1.0 - MOMENT_MARGIN))
    alpha = math.sqrt(min(gain / (1.0 - gain) - p * p * gain, largest))
    row[OMEGA], row[ALPHA], row[BETA] = level * rate, alpha, max(p - alpha, 0.0)


@kernel
def _loss(angles: Vector, context: Context) -> float:
    limits, theta, coefficients, state, squares, variance = context
    from_angles(angles, limits, theta)
    for t in range(variance.size):
        variance[t] = 0.0
    for i in range(count(theta)):
        level = (limits.min_level + angles[theta.size + i] ** 2) / count(theta)
        _fill_row(level, theta[slot(i, WEIGHT)], theta[slot(i, MEMORY)], coefficients[i])
        begin(coefficients[i], state)
        add_filtered(coefficients[i], state, squares, variance)
    return density_loss(theta[TAIL], squares, variance)


@kernel
def _evaluate(context: Context, points: Matrix, losses: Vector) -> None:
    evaluate(_loss, context, points, losses)


@kernel
def _iterate(context: Context, point: Vector, perturbations: Matrix, gains: Vector) -> float:
    return iterate(_loss, context, point, perturbations, gains)
