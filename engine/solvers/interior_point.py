"""A primal-dual interior-point solver for a log-scale path h with an l1 penalty on its AR(1) innovations.

    minimise over h and c:   Σ (h[t] + a[t]·exp(-k·h[t])/k) + λ·Σ |e[t]|,   e[t] = h[t] - φ·h[t-1] - c

Write e = rise - fall with both parts positive, z = a·exp(-k·h), and w in (-λ, λ) for the multipliers of e. The
central path is

    1 - z[t] + w[t] - φ·w[t+1] = 0,   Σ w = 0,   rise·(λ - w) = fall·(λ + w) = μ.

Newton's system for it is tridiagonal, with one border column for c, so a step costs O(T). Arrays over innovations
have the length of h, and their element 0 is unused.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.kernel import Matrix, Vector, kernel

MAX_MOVE = 2.0
"""The most that one step may change any h[t]."""
START_RATE = 0.05
START_CLIP = 100.0
START_MU = 0.4
PERIODS_PER_SLICE = 1_000_000
"""How many periods, summed over steps, the kernel takes before it comes back for a chance to cancel."""

# Rows of the work matrix: the iterate, the eliminated system, then the direction and its border column.
H, RISE, FALL, ROOM_UP, ROOM_DOWN = range(5)  # the rooms are λ - w and λ + w, kept apart for their precision near zero
INFORMATION, PIVOT, SLACK, SHIFT = range(5, 9)
D_H, D_W, BORDER_H, BORDER_W = range(9, 13)
ROWS = 13


class Pace(NamedTuple):
    """How hard the steps press on."""

    centring: float
    """Each step aims at this share of the current μ."""
    overshoot: float
    """The longest step, in multiples of the way to the nearest bound."""
    keep: float
    """The share of its value at which a positive variable stops."""
    max_steps: int


# A bold step lets each variable stop short of its own bound, so that no single period holds back the rest and the
# count of steps hardly grows with T. If bold steps fail, the solver starts again with the textbook's.
PACES = (Pace(0.1, 30.0, 0.1, 40), Pace(0.3, 0.9, 0.1, 400))


class Solution(NamedTuple):
    """The best path at one φ. `slope` is the derivative of the optimal objective with respect to φ."""

    phi: float
    path: Vector
    intercept: float
    objective: float
    slope: float
    gap: float
    steps: int
    converged: bool


class PathSolver:
    """Solves the problem for positive `sizes` a, a `power` k and a `penalty` λ, at any φ, in one work space."""

    def __init__(self, sizes: Vector, power: float, penalty: float) -> None:
        self._problem = (sizes, float(power), float(penalty))
        self._work = np.zeros((ROWS, sizes.size))
        self._first_path = np.log(_local_mean(sizes, float(np.median(sizes)))) / power

    def solve(self, phi: float, tolerance: float, on_steps: Callable[[int], None] = lambda steps: None) -> Solution:
        """Step until the duality gap is under `tolerance`. `on_steps` hears the count so far, and may raise."""
        work, (sizes, _, penalty) = self._work, self._problem
        steps, attempts = 0, []
        for pace in PACES:
            intercept = _start(work, self._first_path, phi, penalty)
            gap, limit = math.inf, steps + pace.max_steps
            while gap > tolerance and steps < limit:
                on_steps(steps)
                allowed = min(max(PERIODS_PER_SLICE // sizes.size, 1), limit - steps)
                intercept, taken, gap = _advance(work, *self._problem, phi, intercept, tolerance, pace, allowed)
                steps += taken
            objective, slope, gap = _appraise(work, *self._problem, phi, intercept)
            attempts.append(
                Solution(phi, work[H].copy(), intercept, objective, slope, gap, steps, gap <= 2.0 * tolerance)
            )
            if attempts[-1].converged:
                return attempts[-1]
        return min(attempts, key=lambda attempt: np.nan_to_num(attempt.objective, nan=math.inf))


@kernel
def _local_mean(sizes: Vector, typical: float) -> Vector:
    """The mean of two exponential averages, one from each side, that an outlier cannot carry away."""
    means = np.zeros(sizes.size)
    average = typical
    for visit in range(2 * sizes.size):
        t = min(visit, 2 * sizes.size - 1 - visit)
        average += START_RATE * (min(sizes[t], START_CLIP * average) - average)
        means[t] += 0.5 * average
    return means


@kernel
def _start(work: Matrix, path: Vector, phi: float, penalty: float) -> float:
    """Put the iterate at `path` with w = 0, and return the intercept that centres its innovations."""
    total = 0.0
    for t in range(path.size):
        work[H, t] = path[t]
        work[RISE, t] = work[FALL, t] = START_MU / penalty
        work[ROOM_UP, t] = work[ROOM_DOWN, t] = penalty
        total += path[t] - phi * path[t - 1] if t > 0 else 0.0
    return total / (path.size - 1)


@kernel
def _advance(
    work: Matrix,
    sizes: Vector,
    power: float,
    penalty: float,
    phi: float,
    intercept: float,
    tolerance: float,
    pace: Pace,
    allowed: int,
) -> tuple[float, int, float]:
    """Take up to `allowed` steps. Returns the intercept, the steps taken and the latest estimate of the gap."""
    gap = math.inf
    for step in range(allowed):
        target = max(pace.centring * _mean_product(work), 0.05 * tolerance / sizes.size)
        gap = _eliminate(work, sizes, power, penalty, phi, intercept, target)
        if not gap > tolerance:
            return intercept, step, gap
        d_intercept = _substitute(work, phi)
        length = _step_length(work, d_intercept, target, pace.overshoot)
        _move(work, target, length, pace.keep)
        intercept += length * d_intercept
    return intercept, allowed, gap


@kernel(inline="always")
def _multiplier(work: Matrix, t: int) -> float:
    """w[t], which is zero beyond both ends."""
    return 0.5 * (work[ROOM_DOWN, t] - work[ROOM_UP, t]) if 0 < t < work.shape[1] else 0.0


@kernel
def _mean_product(work: Matrix) -> float:
    """The iterate's μ."""
    total = 0.0
    for t in range(1, work.shape[1]):
        total += work[RISE, t] * work[ROOM_UP, t] + work[FALL, t] * work[ROOM_DOWN, t]
    return total / (2 * (work.shape[1] - 1))


@kernel
def _eliminate(
    work: Matrix, sizes: Vector, power: float, penalty: float, phi: float, intercept: float, target: float
) -> float:
    """Eliminate forwards through Newton's system for μ = `target`, and return an estimate of the gap.

        k·z[t]·d_h[t] + d_w[t] - φ·d_w[t+1] = -residual[t],   d_h[t] - φ·d_h[t-1] - slack[t]·d_w[t] = shift[t] + d_c

    I[t] = k·z[t] + I[t-1]·pivot[t], with pivot[t] = 1/(φ² + slack[t]·I[t-1]), is a Kalman information filter. It
    subtracts nothing, so it keeps its precision as the slack goes to zero or to infinity. The right sides, for
    d_c = 0 and for a unit of d_c, wait in the rows D_H and BORDER_H.
    """
    ceiling = 2.0 * (1.0 + penalty * (1.0 + abs(phi)))  # twice what z can be at the optimum
    information = side = border = gap = 0.0
    for t in range(sizes.size):
        z = sizes[t] * math.exp(-power * work[H, t])
        if z > ceiling:  # Newton's method would climb back by only 1/k a step
            z = ceiling
            work[H, t] = math.log(sizes[t] / z) / power
        if t > 0:
            up, down = 1.0 / work[ROOM_UP, t], 1.0 / work[ROOM_DOWN, t]
            innovation = work[H, t] - phi * work[H, t - 1] - intercept
            shift = work[SHIFT, t] = target * (up - down) - innovation
            slack = work[SLACK, t] = work[RISE, t] * up + work[FALL, t] * down
            pivot = work[PIVOT, t] = 1.0 / (phi * phi + slack * information)
            side = pivot * (information * shift + phi * side)
            border = pivot * (information + phi * border)
            information *= pivot
            gap += max(innovation * work[ROOM_UP, t], -innovation * work[ROOM_DOWN, t])
        residual = 1.0 - z + _multiplier(work, t) - phi * _multiplier(work, t + 1)
        information += power * z
        side -= residual
        work[INFORMATION, t], work[D_H, t], work[BORDER_H, t] = information, side, border
        gap += residual * residual / (z + abs(residual))
    return gap


@kernel
def _substitute(work: Matrix, phi: float) -> float:
    """Substitute backwards for both right sides, and return the d_c that brings Σ w to zero."""
    last = work.shape[1] - 1
    d_h = work[D_H, last] = work[D_H, last] / work[INFORMATION, last]
    border_h = work[BORDER_H, last] = work[BORDER_H, last] / work[INFORMATION, last]
    total = border_total = 0.0
    for t in range(last, 0, -1):
        pivot, slack, information = work[PIVOT, t], work[SLACK, t], work[INFORMATION, t - 1]
        ahead, side = d_h - work[SHIFT, t], work[D_H, t - 1]
        work[D_W, t] = pivot * (information * ahead - phi * side)
        d_h = work[D_H, t - 1] = pivot * slack * side + pivot * phi * ahead
        ahead, side = border_h - 1.0, work[BORDER_H, t - 1]
        work[BORDER_W, t] = pivot * (information * ahead - phi * side)
        border_h = work[BORDER_H, t - 1] = pivot * slack * side + pivot * phi * ahead
        total += _multiplier(work, t) + work[D_W, t]
        border_total += work[BORDER_W, t]
    return -total / border_total


@kernel
def _step_length(work: Matrix, d_intercept: float, target: float, overshoot: float) -> float:
    """Add the border column to the direction, and return the share of it to take."""
    work[D_H, 0] += d_intercept * work[BORDER_H, 0]
    move, rate = abs(work[D_H, 0]), 0.0  # rate: the fastest relative fall of a positive variable
    for t in range(1, work.shape[1]):
        work[D_H, t] += d_intercept * work[BORDER_H, t]
        d_w = work[D_W, t] = work[D_W, t] + d_intercept * work[BORDER_W, t]
        up, down = work[ROOM_UP, t], work[ROOM_DOWN, t]
        rise_rate = 1.0 - (target + d_w * work[RISE, t]) / (up * work[RISE, t])
        fall_rate = 1.0 - (target - d_w * work[FALL, t]) / (down * work[FALL, t])
        rate = max(rate, max(max(rise_rate, fall_rate), max(d_w / up, -d_w / down)))
        move = max(move, abs(work[D_H, t]))
    return 1.0 / max(1.0, rate / overshoot, move / MAX_MOVE)


@kernel
def _move(work: Matrix, target: float, length: float, keep: float) -> None:
    """Take the step, with each positive variable stopped at the share `keep` of its value."""
    work[H, 0] += length * work[D_H, 0]
    for t in range(1, work.shape[1]):
        rise, fall, up, down, d_w = work[RISE, t], work[FALL, t], work[ROOM_UP, t], work[ROOM_DOWN, t], work[D_W, t]
        work[H, t] += length * work[D_H, t]
        work[RISE, t] = max(rise + length * ((target + d_w * rise) / up - rise), keep * rise)
        work[FALL, t] = max(fall + length * ((target - d_w * fall) / down - fall), keep * fall)
        d_w = min(max(length * d_w, (keep - 1.0) * down), (1.0 - keep) * up)
        work[ROOM_UP, t], work[ROOM_DOWN, t] = up - d_w, down + d_w


@kernel
def _appraise(
    work: Matrix, sizes: Vector, power: float, penalty: float, phi: float, intercept: float
) -> tuple[float, float, float]:
    """The objective, its slope -Σ w[t]·h[t-1] in φ, and its distance from the dual objective at w.

    With u = 1 + w[t] - φ·w[t+1], the dual is Σ u·(1 - log(u/a))/k. The gap is summed term by term, as
    (z - u + u·log(u/z))/k + λ·|e| - w·e, so that it loses nothing to cancellation. What is left of Σ w adds |c·Σ w|.
    """
    objective = slope = gap = total = 0.0
    for t in range(sizes.size):
        z = sizes[t] * math.exp(-power * work[H, t])
        w = _multiplier(work, t)
        u = 1.0 + w - phi * _multiplier(work, t + 1)
        objective += work[H, t] + z / power
        gap += (z - u + (u * math.log(u / z) if u > 0.0 else 0.0)) / power
        if t > 0:
            innovation = work[H, t] - phi * work[H, t - 1] - intercept
            objective += penalty * abs(innovation)
            gap += max(innovation * work[ROOM_UP, t], -innovation * work[ROOM_DOWN, t])
            slope -= w * work[H, t - 1]
            total += w
    return objective, slope, gap + abs(intercept * total)
