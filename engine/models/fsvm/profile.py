"""The φ that minimises the profile objective: the optimum over the path and the intercept, as a function of φ."""

import math
from collections.abc import Callable

from engine.control import Control
from engine.solvers.interior_point import PathSolver, Solution

GRID = (0.5, 0.8, 0.94, 0.985, 0.997, 1.003, 1.015, 1.05)
"""Its ends are the limits of the search. Short samples can have a minimum near 1 and another far below."""
GRID_TOLERANCE = 1e-5
TOLERANCE = 1e-9
"""Duality gaps per period: to rank the grid, and for a result."""
PROFILE_TOLERANCE = 4e-9
"""The search ends once less than this is left to gain, per period."""
MAX_REFINEMENTS = 30
USUAL_SOLVES = len(GRID) + 7
USUAL_STEPS = 12


def solve_at(solver: PathSolver, nobs: int, phi: float, control: Control) -> Solution:
    """The path at a fixed φ."""
    return solver.solve(phi, TOLERANCE * nobs, lambda steps: control.report(min(steps / USUAL_STEPS, 0.95)))


def solve_profile(solver: PathSolver, nobs: int, control: Control) -> Solution:
    """Scan the grid, then close in on the minimum beside its best point. `steps` counts those of every solve."""
    steps: list[int] = []

    def solve(phi: float, tolerance: float = TOLERANCE) -> Solution:
        progress = min(len(steps) / USUAL_SOLVES, 0.95)
        solution = solver.solve(phi, tolerance * nobs, lambda _: control.report(progress))
        steps.append(solution.steps)
        return solution

    grid = [_without_path(solve(phi, GRID_TOLERANCE)) for phi in GRID]
    index = min(range(len(grid)), key=lambda i: _height(grid[i]))
    best = solve(GRID[index])
    downhill = index + (1 if best.slope < 0.0 else -1)
    if 0 <= downhill < len(grid):
        best = _refine(solve, best, grid[downhill], PROFILE_TOLERANCE * nobs)
    return best._replace(steps=sum(steps))


def _refine(solve: Callable[[float], Solution], best: Solution, other: Solution, tolerance: float) -> Solution:
    """Shrink a bracket. `best` is its lower end and slopes down towards `other`, so a minimum lies between them."""
    for _ in range(MAX_REFINEMENTS):
        width = other.phi - best.phi
        if not -best.slope * width > tolerance:
            break
        share = _cubic_minimum(best.slope * width, other.objective - best.objective, other.slope * width)
        if -best.slope * width * share < tolerance:
            break
        trial = solve(best.phi + width * min(max(share, 0.001), 0.9))
        if not _height(trial) < best.objective:
            other = trial
        elif trial.slope * width < 0.0:
            best = trial
        else:
            best, other = trial, best
    return best


def _cubic_minimum(first_slope: float, rise: float, last_slope: float) -> float:
    """Where on [0, 1] the cubic with these end slopes and this rise is lowest; the middle if it has no minimum."""
    quadratic = 3.0 * rise - 2.0 * first_slope - last_slope
    cubic = first_slope + last_slope - 2.0 * rise
    discriminant = quadratic**2 - 3.0 * cubic * first_slope
    divisor = quadratic + math.sqrt(discriminant) if discriminant >= 0.0 else 0.0
    return -first_slope / divisor if divisor > 0.0 else 0.5


def _height(solution: Solution) -> float:
    return solution.objective if math.isfinite(solution.objective) else math.inf


def _without_path(solution: Solution) -> Solution:
    return solution._replace(path=solution.path[:0].copy())
