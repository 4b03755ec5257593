"""The `spsa` solver: SPSA on the exact likelihood, in unconstrained coordinates. It uses no derivative."""

import numpy as np

from engine.control import Control
from engine.kernel import Matrix, Vector, kernel
from engine.models.cgarch.likelihood import exact_loss
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.search import Solution
from engine.models.cgarch.space import MAX_WEIGHT, WEIGHTS, Limits, bounds, from_angles, to_angles
from engine.solvers.spsa import Compiled, evaluate, iterate, minimise

Context = tuple[Limits, Vector, Matrix, Vector, Vector]
"""What a loss works with: the limits, room for theta, the data, and room for ε² and for σ²."""

NEAR_EDGE = 1e-3
EDGE_COST = 1e-4
"""The log-likelihood points that it may cost to put a parameter on the edge that it has all but reached."""


def solve(sample: Sample, start: Vector, control: Control, random: np.random.Generator) -> Solution:
    """The maximum of the likelihood that SPSA reaches from `start`."""
    theta = np.empty(start.size)
    context = (sample.limits, theta, sample.data, sample.squares, sample.variance)
    objective = Compiled(_evaluate, _iterate, context, sample.nobs)
    descent = minimise(objective, to_angles(start, sample.limits), sample.estimated(start.size), random, control)
    from_angles(descent.point, sample.limits, theta)
    return Solution(*_settle(sample, theta, descent.loss), descent.converged, descent.iterations)


def _settle(sample: Sample, theta: Vector, loss: float) -> tuple[Vector, float]:
    """Put parameters on the edges that they are heading for, which random steps approach and never hit."""
    for edges in bounds(theta, sample.limits):
        for index in np.flatnonzero((theta != edges) & (np.abs(theta - edges) < NEAR_EDGE)):
            trial = theta.copy()
            trial[index] = edges[index]
            if trial[WEIGHTS].sum() <= MAX_WEIGHT + 1e-14 and (settled := sample.loss(trial)) < loss + EDGE_COST:
                theta, loss = trial, settled
    if MAX_WEIGHT - theta[WEIGHTS].sum() < NEAR_EDGE:
        trial = theta.copy()
        trial[WEIGHTS] *= MAX_WEIGHT / theta[WEIGHTS].sum()
        if (settled := sample.loss(trial)) < loss + EDGE_COST:
            theta, loss = trial, settled
    return theta, loss


@kernel
def _loss(angles: Vector, context: Context) -> float:
    limits, theta, data, squares, variance = context
    from_angles(angles, limits, theta)
    return exact_loss(theta, data, squares, variance)


@kernel
def _evaluate(context: Context, points: Matrix, losses: Vector) -> None:
    evaluate(_loss, context, points, losses)


@kernel
def _iterate(context: Context, point: Vector, perturbations: Matrix, gains: Vector) -> float:
    return iterate(_loss, context, point, perturbations, gains)
