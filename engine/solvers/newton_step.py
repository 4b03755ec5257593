"""One Newton step towards a maximum, kept inside a region.

The shares and their slack sum to a constant. Treating the largest of them as the dependent one leaves only plain
bounds near the point, among which an active-set method maximises the quadratic model.
"""

import math

from engine.compiler.views import local_matrix, local_vector
from engine.kernel import Matrix, Vector
from engine.solvers.cholesky import factorise, solve
from engine.solvers.region import TOUCH, Region, slack
from engine.solvers.small import small_kernel

FIRST_DAMPING = 1e-6
MAX_DAMPING = 1e12


@small_kernel
def newton_step(region: Region, point: Vector, gradient: Vector, hessian: Matrix, step: Vector) -> float:
    """Fill in the step, and give gradient·step: zero at a maximum, and twice the gain near one. NaN if there is none.

    The gradient and the Hessian are overwritten.
    """
    below, above = local_vector(point.size), local_vector(point.size)
    pivot, largest = region.stop, slack(region, point)
    for index in range(point.size):
        below[index], above[index] = region.lower[index] - point[index], region.upper[index] - point[index]
        if region.first <= index < region.stop and point[index] > largest:
            pivot, largest = index, point[index]
    if pivot < region.stop:
        below[pivot] = -slack(region, point)
        _swap_for_slack(region, pivot, gradient, hessian)
    if not _bounded_step(below, above, gradient, hessian, step):
        return math.nan

    rise = taken = 0.0
    for index in range(point.size):
        rise += gradient[index] * step[index]
        if region.first <= index < region.stop:
            taken += step[index]
    if pivot < region.stop:
        step[pivot] = -taken
    if taken > largest:
        rise *= largest / taken
        for index in range(point.size):
            step[index] *= largest / taken
    return rise


@small_kernel
def _swap_for_slack(region: Region, pivot: int, gradient: Vector, hessian: Matrix) -> None:
    """Change to coordinates with the slack in the pivot's place: x[pivot] = cap - slack - the other shares."""
    for share in range(region.first, region.stop):
        if share != pivot:
            gradient[share] -= gradient[pivot]
            for index in range(gradient.size):
                hessian[share, index] -= hessian[pivot, index]
            for index in range(gradient.size):
                hessian[index, share] -= hessian[index, pivot]
    gradient[pivot] = -gradient[pivot]
    for index in range(gradient.size):
        hessian[pivot, index] = -hessian[pivot, index]
        hessian[index, pivot] = -hessian[index, pivot]


@small_kernel
def _bounded_step(below: Vector, above: Vector, gradient: Vector, hessian: Matrix, step: Vector) -> bool:
    """Head for the model's maximum; hold each coordinate at the bound that it meets, and go on with the others."""
    size = step.size
    held, move, factor = local_vector(size), local_vector(size), local_matrix(size, size)
    for index in range(size):
        step[index] = 0.0
        held[index] = (below[index] > -TOUCH) if gradient[index] <= 0.0 else (above[index] < TOUCH)
    damping, moved = 0.0, False
    for _ in range(size):
        damping = _damp_until_concave(hessian, held, damping if moved else 0.0, factor)
        if damping > MAX_DAMPING:
            return False
        for row in range(size):
            slope = gradient[row] - damping * abs(hessian[row, row]) * step[row]
            for column in range(size):
                slope += hessian[row, column] * step[column]
            move[row] = 0.0 if held[row] else slope
        solve(factor, move)
        length, blocker = 1.0, -1
        for index in range(size):
            room = (below[index] if move[index] < 0.0 else above[index]) - step[index]
            if move[index] != 0.0 and room / move[index] < length:
                length, blocker = max(room / move[index], 0.0), index
        for index in range(size):
            step[index] += length * move[index]
        if blocker < 0:
            break
        held[blocker], moved = 1.0, moved or length > TOUCH
    return True


@small_kernel
def _damp_until_concave(hessian: Matrix, held: Vector, damping: float, factor: Matrix) -> float:
    """Factorise -H + damping·|diag H| on the free coordinates. Gives the damping, raised as far as was needed.

    A raised damping is doubled once more, since a matrix that is only just definite gives a huge step.
    """
    raised = False
    while damping <= MAX_DAMPING:
        for row in range(held.size):
            for column in range(row):
                factor[row, column] = 0.0 if held[row] or held[column] else -hessian[row, column]
            factor[row, row] = 1.0 if held[row] else damping * (abs(hessian[row, row]) + TOUCH) - hessian[row, row]
        if not factorise(factor):
            damping, raised = max(4.0 * damping, FIRST_DAMPING), True
        elif raised:
            damping, raised = 2.0 * damping, False
        else:
            break
    return damping
