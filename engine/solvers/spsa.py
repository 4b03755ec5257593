"""Simultaneous perturbation stochastic approximation (Spall, 1992 and 1998), which needs only values of the loss.

Each iteration draws signs Δ, and moves against the slope that two values of the loss show along them:

    θ ← θ - a_k·(L(θ + c_k·BΔ) - L(θ - c_k·BΔ))/(2c_k)·BΔ,    a_k ∝ (A + k + 1)^-0.602,    c_k ∝ (k + 1)^-0.101

A step is clipped, and is not taken if it raises the loss. No one gain suits both the steep and the flat directions of
a likelihood, so the iterations run in rounds, and before each the matrix B is calibrated from second differences of
the loss, to give every direction a curvature near one. The loss is taken to be in log-likelihood points.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.control import Control
from engine.kernel import Matrix, Vector, kernel

GAIN_DECAY, WIDTH_DECAY = 0.602, 0.101
WIDTH = 0.02
"""The size of the first perturbation, in units of B."""
ITERATIONS_PER_DIMENSION = 5
MAX_ROUNDS = 100
TOLERANCE = 1e-4
"""The search ends when two rounds in a row each gain less."""
MAX_REACH = 0.25
"""The longest that a column of B may be, however flat the loss."""
MAX_STEP = 0.2
"""The furthest that one step may move any coordinate."""
SLICE_COST = 2_000_000


@dataclass(frozen=True)
class Compiled:
    """A loss: kernels that call `evaluate` and `iterate` with it, their context, and its cost in observations."""

    evaluate: Callable[[Any, Matrix, Vector], None]
    iterate: Callable[[Any, Vector, Matrix, Vector], float]
    context: Any
    cost: int

    def slices(self, rows: int, between: Callable[[], None]) -> Iterator[slice]:
        """Split rows of work into kernel calls short enough to cancel between."""
        length = max(1, SLICE_COST // self.cost)
        for first in range(0, rows, length):
            between()
            yield slice(first, first + length)


@dataclass(frozen=True)
class Descent:
    """Where a search ended."""

    point: Vector
    loss: float
    converged: bool
    iterations: int


@kernel(inline="always")
def evaluate(loss: Callable[[Vector, Any], float], context: Any, points: Matrix, losses: Vector) -> None:
    """Fill `losses`. Inlined, as is `iterate`, since a kernel that is handed another one cannot be cached."""
    for row in range(losses.size):
        losses[row] = loss(points[row], context)


@kernel(inline="always")
def iterate(
    loss: Callable[[Vector, Any], float], context: Any, point: Vector, perturbations: Matrix, gains: Vector
) -> float:
    """θ ← θ - gain·(L(θ + δ) - L(θ - δ))·δ in place, for each perturbation δ. Returns the loss at the end."""
    trial, current = np.empty(point.size), loss(point, context)
    for k in range(gains.size):
        perturbation = perturbations[k]
        _shift(point, 1.0, perturbation, trial)
        ahead = loss(trial, context)
        _shift(point, -1.0, perturbation, trial)
        length = _clipped(gains[k] * (loss(trial, context) - ahead), perturbation)
        _shift(point, length, perturbation, trial)
        moved = loss(trial, context)
        if moved < current:
            _shift(point, length, perturbation, point)
            current = moved
    return current


@kernel
def _shift(point: Vector, length: float, direction: Vector, shifted: Vector) -> None:
    for i in range(point.size):
        shifted[i] = point[i] + length * direction[i]


@kernel
def _clipped(length: float, direction: Vector) -> float:
    for i in range(direction.size):
        if abs(length * direction[i]) > MAX_STEP:
            length = math.copysign(MAX_STEP / direction[i], length)
    return length


def minimise(
    objective: Compiled, start: Vector, free: np.ndarray, random: np.random.Generator, control: Control
) -> Descent:
    """Minimise over the coordinates that the mask `free` marks."""
    point = start.copy()
    basis = 0.01 * np.eye(point.size)[:, free]
    dimension = basis.shape[1]
    widths, gains = _schedule(dimension)
    damping, quiet_rounds, rounds = 1.0, 0, 0
    while quiet_rounds < 2 and rounds < MAX_ROUNDS:
        report = functools.partial(control.report, rounds / (rounds + 5.0))
        basis, before, promised = _calibrate(objective, point, basis, report)
        signs = random.choice((-1.0, 1.0), (widths.size, dimension))
        perturbations, steps = widths[:, None] * signs @ basis.T, damping * gains / (2.0 * widths**2)
        for rows in objective.slices(steps.size, report):
            loss = objective.iterate(objective.context, point, perturbations[rows], steps[rows])
        # A round that gains much less than its slope promised took steps too long for the shape of the loss.
        damping = min(2.0 * damping, 1.0) if before - loss > 0.25 * damping * promised else damping / 4.0
        quiet_rounds = quiet_rounds + 1 if before - loss < TOLERANCE and damping * promised < TOLERANCE else 0
        rounds += 1
    return Descent(point, loss, quiet_rounds == 2 and math.isfinite(loss), rounds * widths.size)


def _schedule(dimension: int) -> tuple[Vector, Vector]:
    """c_k and a_k for one round. On unit curvature, a gain of 1/dimension steps to the least loss along Δ."""
    k = np.arange(ITERATIONS_PER_DIMENSION * dimension)
    stability = k.size
    widths = WIDTH / math.sqrt(dimension) / (k + 1.0) ** WIDTH_DECAY
    return widths, ((stability + 1.0) / (stability + k + 1.0)) ** GAIN_DECAY / dimension


def _calibrate(
    objective: Compiled, point: Vector, basis: Matrix, report: Callable[[], None]
) -> tuple[Matrix, float, float]:
    """A new B from differences along the old one; the loss; and the gain that the slope in the new B promises."""
    dimension = basis.shape[1]
    rows, columns, probes = _probes(dimension)
    offsets = WIDTH * probes @ basis.T
    points = np.vstack([point, point + offsets, point - offsets])
    losses = np.empty(len(points))
    for part in objective.slices(losses.size, report):
        objective.evaluate(objective.context, points[part], losses[part])
    if not np.isfinite(losses).all():
        return basis / 4.0, losses[0], math.inf
    ahead, behind = losses[1:].reshape(2, -1)
    second = (ahead + behind - 2.0 * losses[0]) / WIDTH**2
    curvature = np.diag(second[:dimension])
    curvature[rows, columns] = (second[dimension:] - second[rows] - second[columns]) / 2.0
    values, vectors = np.linalg.eigh(curvature, UPLO="U")
    metric = (vectors * np.abs(values)) @ vectors.T + basis.T @ basis / MAX_REACH**2
    values, vectors = np.linalg.eigh(metric)
    # The symmetric root, unlike the eigenvectors themselves, does not jump when rounding changes the data.
    change = (vectors / np.sqrt(np.maximum(values, 1e-6))) @ vectors.T
    slope = (ahead - behind)[:dimension] / (2.0 * WIDTH) @ change
    return basis @ change, losses[0], 0.5 * float(slope @ slope)


@functools.cache
def _probes(dimension: int) -> tuple[np.ndarray, np.ndarray, Matrix]:
    """Each pair of axes; and as rows, each axis and then the sum of each pair."""
    rows, columns = np.triu_indices(dimension, 1)
    axes = np.eye(dimension)
    return rows, columns, np.vstack([axes, axes[rows] + axes[columns]])
