"""The search for the best of the likelihood's several maxima, which `spsa` and `newton` share.

Components are added one at a time. Each is tried at several memories beside the best fit without it, and that fit
stands if no try improves on it. So a fit never ends below the same solver's fit with fewer components.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.control import Control
from engine.kernel import Vector
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.space import (
    COMPONENTS,
    LEVEL,
    MEMORIES,
    TAIL,
    WEIGHTS,
    assemble,
    feasible,
)

FIRST_MEMORIES = (0.3, 2.2, 4.5)
"""β = 0.26, 0.89 and 0.989."""
FIRST_WEIGHTS = (0.1, 0.4, 0.7, 0.9, 0.99)
ADDED_MEMORIES = (0.2, 1.5, 3.5, 5.5, 7.5)
"""β = 0.18 to 0.9994."""
ADDED_SHARES = (0.01, 0.05, 0.15, 0.4)
FIRST_TAIL = 1.0 / 7.0
MIN_GAIN = 1e-3
"""The log-likelihood points that a component must add to be kept."""


@dataclass(frozen=True)
class Solution:
    """Parameters, their loss, and how the local search that found them ended."""

    theta: Vector
    loss: float
    converged: bool
    iterations: int


Solver = Callable[[Sample, Vector, Control], Solution]
"""A local search from one start."""


def search(sample: Sample, components: int, solve: Solver, warm: Vector | None, control: Control) -> Solution:
    """The best fit found, with its components ordered by β, highest first. Those not needed have no weight."""
    best = solve(sample, _constant_variance(sample), control.part(0.0, 0.01))
    if warm is not None and sample.loss(warm) < best.loss:
        best = _in_use(solve(sample, warm, control.part(0.01, (warm[WEIGHTS].size / components) ** 2)))
    for added in range(best.theta[WEIGHTS].size, components):
        starts = _added_starts(sample, best.theta) if best.theta[WEIGHTS].size else _first_starts(sample)
        stage = control.part((added / components) ** 2, ((added + 1) / components) ** 2)
        shares = itertools.pairwise(np.linspace(0.0, 1.0, len(starts) + 1).tolist())
        tries = [solve(sample, start, stage.part(*share)) for start, share in zip(starts, shares, strict=True)]
        winner = min(tries, key=lambda solution: solution.loss)
        if not winner.loss < best.loss - MIN_GAIN:
            break
        best = _in_use(winner)
    unused = np.zeros(2 * components + COMPONENTS - best.theta.size)
    return replace(best, theta=np.concatenate([best.theta, unused]))


def _constant_variance(sample: Sample) -> Vector:
    theta = np.zeros(COMPONENTS)
    theta[TAIL], theta[LEVEL] = FIRST_TAIL if sample.dist == "t" else 0.0, 1.0
    return feasible(theta, sample.limits)


def _first_starts(sample: Sample) -> list[Vector]:
    """For each first memory, the best of a few weights and levels."""

    def start(memory: float, weight: float, variance: float) -> Vector:
        point = np.append(_constant_variance(sample), [weight, memory])
        point[LEVEL] = (1.0 - weight) * variance
        return feasible(point, sample.limits)

    # Outliers can put the mean square far above the variance of an ordinary period.
    variances = (1.0, float(np.quantile(sample.data[0] ** 2, 0.7)))
    grid = list(itertools.product(FIRST_WEIGHTS, variances))
    return [min((start(memory, *node) for node in grid), key=sample.loss) for memory in FIRST_MEMORIES]


def _added_starts(sample: Sample, theta: Vector) -> list[Vector]:
    """For each added memory, the best of a few shares of the variance for the new component."""

    def start(memory: float, share: float) -> Vector:
        point = assemble(theta, np.append(theta[WEIGHTS] * (1.0 - share), share), np.append(theta[MEMORIES], memory))
        point[LEVEL] *= 1.0 - share
        return feasible(point, sample.limits)

    return [min((start(memory, share) for share in ADDED_SHARES), key=sample.loss) for memory in ADDED_MEMORIES]


def _in_use(solution: Solution) -> Solution:
    """The solution with only the components that have weight, slowest first."""
    weights, memories = solution.theta[WEIGHTS], solution.theta[MEMORIES]
    order = [i for i in np.argsort(-memories, kind="stable") if weights[i] > 0.0]
    return replace(solution, theta=assemble(solution.theta, weights[order], memories[order]))
