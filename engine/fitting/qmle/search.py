"""The search for the highest maximum: Newton from a coarse grid, or Sundström's method, and the fallback of both."""

import math
from typing import NamedTuple

import numpy as np

from engine.fitting.qmle.coordinates import Coordinates, to_z
from engine.fitting.qmle.layout import PAD, RESIDUAL
from engine.fitting.qmle.problem import Candidate, Problem
from engine.fitting.qmle.starts import CONSTANT, starting_points, unchecked_is_clear
from engine.kernel import Vector
from engine.solvers.conjugate_gradient import conjugate_gradient
from engine.solvers.newton_step import newton_step
from engine.solvers.region import confine, is_interior
from engine.solvers.zoom_grid import zoom_grid

SAME_HEIGHT = 1e-6
CLEAR_STEPS = 10
"""A surface on which Newton needs more steps may have other maxima."""
KINK_ROUNDS = 5
SPIKES, SPIKE_CLIMBS, SPIKE_ROUNDS = 150, 4, 3
BESIDE_SPIKE = 1e-9
"""On a spike itself, rounding would decide the likelihood."""
START_ROUNDS, FALLBACK_ROUNDS = 5, 20
MAX_CG_STEPS = 1000
CG_TOLERANCE = 2e-3
"""Conjugate gradient has converged if the quadratic model leaves less than half of this to gain."""


class Outcome(NamedTuple):
    """The best point found, and how."""

    best: Candidate
    story: str


def search_by_newton(problem: Problem, warm: Vector | None) -> Outcome:
    """Climb from the warm or the usual start, and from all the others unless the maximum is clearly the only one."""
    starts = starting_points(problem.spec)
    best = problem.climb(starts[0]) if warm is None else problem.climb(warm, cold=False)
    smooth = not best.converged or problem.steps <= CLEAR_STEPS  # the steps spent at a kink say nothing of rivals
    best = _past_kink(problem, best)
    problem.settle(best.point)
    smooth = smooth and not problem.family.has_spikes(problem.layout, problem.at.theta)
    found_at = problem.layout, problem.work, problem.space.region, np.ascontiguousarray(best.point)
    if not (smooth and best.converged and unchecked_is_clear()(*found_at)):
        for start in starts[1:] if warm is None else starts:
            found = problem.climb(start)
            best = _better(best, _past_kink(problem, found) if problem.routines.rough else found)
        best = _among_spikes(problem, _past_kink(problem, best))
    if best.converged:
        return Outcome(best, f"Newton converged after {problem.steps} steps in all")
    grid = _grid_search(problem, FALLBACK_ROUNDS)[1]
    best = _better(best, _past_kink(problem, problem.climb(grid.point)))
    if best.converged:
        return Outcome(best, "Newton converged only when restarted from the zoom grid")
    return Outcome(best, "Newton did not converge: this is the best point that it and the zoom grid found")


def search_by_cg(problem: Problem, formula: str, warm: Vector | None) -> Outcome:
    """Sundström's method: a zoom grid for the start, then conjugate gradient in unconstrained coordinates."""
    coordinates = Coordinates(problem.spec, problem.layout, problem.space)

    def objective(z: Vector) -> tuple[float, Vector]:
        value, gradient, _ = problem.derivatives(coordinates.point(z))
        return value, gradient @ coordinates.jacobian(z)

    end, steps = conjugate_gradient(objective, _grid_search(problem, START_ROUNDS)[0], formula, MAX_CG_STEPS)
    best = _judge(problem, coordinates.point(end))
    # These coordinates only approach a boundary, so the two points on one that matter are compared as they are.
    for rival in (starting_points(problem.spec)[CONSTANT], warm):
        if rival is not None:
            best = _better(best, _judge(problem, rival.copy()))
    if best.converged:
        return Outcome(best, f"conjugate gradient ({formula}) converged after {steps} steps")
    best = _better(best, _grid_search(problem, FALLBACK_ROUNDS)[1])
    return Outcome(best, "conjugate gradient stopped short: this is the best point that it and the zoom grid found")


def _better(first: Candidate, second: Candidate) -> Candidate:
    """The higher of two; of two at the same height, one that has converged."""
    margin = SAME_HEIGHT if first.converged >= second.converged else -SAME_HEIGHT
    return second if second.value > first.value + margin else first


def _past_kink(problem: Problem, found: Candidate) -> Candidate:
    """A term in |ε| puts a kink in the likelihood wherever a residual is zero, and a maximum often lies on one.

    Newton stalls there. It is a maximum if the other parameters converge with the mean held, and no move of the mean
    then gains.
    """
    means = problem.layout.omega
    if found.converged or not (means and (problem.family.kinked or problem.routines.rough)):
        return found
    for _ in range(KINK_ROUNDS):
        lower, upper = problem.space.region.lower.copy(), problem.space.region.upper.copy()
        lower[:means] = upper[:means] = found.point[:means]
        narrow = problem.space._replace(region=problem.space.region._replace(lower=lower, upper=upper))
        held = problem.climb(found.point, cold=False, space=narrow)
        found = problem.climb(held.point, cold=False)
        if found.converged or not held.converged:
            break
        if found.value < held.value + SAME_HEIGHT:
            return held
    return found


def _among_spikes(problem: Problem, best: Candidate) -> Candidate:
    """Where the likelihood has a spike at every return, try the constant of the mean at those nearby."""
    layout, space = problem.layout, problem.space
    for _ in range(SPIKE_ROUNDS if layout.constant else 0):
        if not problem.family.has_spikes(layout, space.origin + space.basis @ best.point):
            break
        problem.value(best.point)
        residuals = np.unique(problem.work[RESIDUAL, PAD : PAD + layout.nobs])
        points = np.tile(best.point, (min(SPIKES, residuals.size), 1))
        points[:, 0] += residuals[np.argsort(np.abs(residuals))[:SPIKES]] + BESIDE_SPIKE
        values, before = np.array([problem.value(point) for point in points]), best
        for index in np.argsort(-values)[:SPIKE_CLIMBS]:
            best = _better(best, _past_kink(problem, Candidate(values[index], points[index], False)))
        if best is before:
            break
    return best


def _grid_search(problem: Problem, rounds: int) -> tuple[Vector, Candidate]:
    """The zoom grid's best z, and its point."""
    coordinates = Coordinates(problem.spec, problem.layout, problem.space)
    z = to_z(zoom_grid(lambda mu: problem.value(coordinates.point(to_z(mu))), *coordinates.first_box(), rounds))
    point = coordinates.point(z)
    return z, Candidate(problem.value(point), point, False)


def _judge(problem: Problem, point: Vector) -> Candidate:
    """Whether a point is a maximum, by what a Newton step would gain. If it is all but on a bound, it is put there."""
    region, step = problem.space.region, np.empty(point.size)
    value, gradient, hessian = problem.derivatives(point)
    if not (math.isfinite(value) and abs(newton_step(region, point, gradient, hessian, step)) < CG_TOLERANCE):
        return Candidate(value, point, False)
    end = point + step
    confine(region, end)
    if not is_interior(region, end) and (height := problem.value(end)) > value - SAME_HEIGHT:
        return Candidate(height, end, True)
    return Candidate(value, point, True)
