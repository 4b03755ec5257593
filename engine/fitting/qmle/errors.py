"""Standard errors: classic ones from the Hessian, and robust ones from the sandwich (Bollerslev and Wooldridge, 1992).

On a boundary they are those of the model with the binding constraints imposed, and a parameter that these fix has none.
"""

import math

from engine.compiler.views import local_matrix, local_vector
from engine.fitting.qmle.layout import D_E, D_NU, D_S, ONES, SLOPES, Layout, input_row, span, vectorised
from engine.fitting.qmle.objective import Evaluation
from engine.fitting.qmle.routines import Routines, call_scores
from engine.fitting.qmle.space import Space
from engine.fitting.qmle.sums import add_slope_products, clear, set_affine
from engine.kernel import Matrix, Vector
from engine.solvers.cholesky import factorise, solve
from engine.solvers.region import TOUCH, slack
from engine.solvers.small import small_kernel

ROBUST, CLASSIC = range(2)


@small_kernel
def standard_errors(
    layout: Layout,
    routines: Routines,
    work: Matrix,
    space: Space,
    point: Vector,
    at: Evaluation,
    jacobian: Matrix,
    targeted: bool,
    errors: Matrix,
) -> None:
    """Fill in the robust and the classic errors of the parameters, given ∂params/∂θ; zero where there is none.

    `work` and `at` must hold the derivatives at the point, and if `targeted` the errors of the variance target. The
    rows SLOPES are overwritten.
    """
    size = layout.size
    inverse, products, influence = local_matrix(size, size), local_matrix(size + 1, size + 1), local_vector(size + 1)
    clear(inverse)
    clear(products)
    if routines.scores:
        call_scores(routines.scores, layout, work, at.theta)
    _fill_scores(layout, work)
    add_slope_products(layout, work, span(layout, work, ONES), size + targeted, products)
    # The smallest residual would decide a rough likelihood's curvature in the mean. The scores give its expected value.
    for row in range(layout.omega * routines.rough):
        for column in range(layout.omega):
            at.hessian[row, column] = -products[row, column]
    _invert_information(space, point, at.hessian, inverse)
    for index in range(size):
        # The parameter's error is Σ influence·(a period's scores, and its error in the target).
        classic, robust, influence[size] = 0.0, 0.0, jacobian[index, layout.omega]
        for column in range(size):
            influence[column] = 0.0
            for row in range(size):
                influence[column] += jacobian[index, row] * inverse[row, column]
            classic += influence[column] * jacobian[index, column]
            influence[size] += influence[column] * at.hessian[column, layout.omega]
        for row in range(size + 1):
            for column in range(size + 1):
                robust += influence[row] * products[row, column] * influence[column]
        errors[CLASSIC, index] = math.sqrt(classic) if 0.0 < classic < math.inf else 0.0
        errors[ROBUST, index] = math.sqrt(robust) if errors[CLASSIC, index] and 0.0 < robust < math.inf else 0.0


@vectorised
def _fill_scores(layout: Layout, work: Matrix) -> None:
    """Overwrite the rows SLOPES with each period's gradient."""
    for index in range(layout.size):
        score = span(layout, work, SLOPES + index)
        if index >= layout.shape:
            set_affine(score, 0.0, 1.0, span(layout, work, D_NU + index - layout.shape))
            continue
        d_s = span(layout, work, D_S)
        for t in range(layout.nobs):
            score[t] *= d_s[t]
        if index < layout.omega:
            d_e, regressor = span(layout, work, D_E), span(layout, work, input_row(layout, index))
            for t in range(layout.nobs):
                score[t] -= d_e[t] * regressor[t]


@small_kernel
def _invert_information(space: Space, point: Vector, hessian: Matrix, inverse: Matrix) -> None:
    """Add D·(-Dᵀ·H·D)⁻¹·Dᵀ to `inverse`, if it exists, where D spans the moves of θ that no constraint blocks."""
    size = hessian.shape[0]
    moves = local_matrix(point.size, size)
    count = _free_moves(space, point, moves)
    information, solved = local_matrix(count, count), local_vector(count)
    for first in range(count):
        for second in range(count):
            information[first, second] = 0.0
            for row in range(size):
                for column in range(size):
                    information[first, second] -= moves[first, row] * hessian[row, column] * moves[second, column]
    if not factorise(information):
        return
    for column in range(size):
        for move in range(count):
            solved[move] = moves[move, column]
        solve(information, solved)
        for row in range(size):
            for move in range(count):
                inverse[row, column] += moves[move, row] * solved[move]


@small_kernel
def _free_moves(space: Space, point: Vector, moves: Matrix) -> int:
    """Fill in a row for each free move of θ, and count them. At the cap, one share gives what the others take."""
    region, count, giver = space.region, 0, -1
    for index in range(point.size):
        if not region.lower[index] < point[index] < region.upper[index]:
            continue
        capped = region.first <= index < region.stop and slack(region, point) < TOUCH
        if capped and giver < 0:
            giver = index
            continue
        for row in range(moves.shape[1]):
            moves[count, row] = space.basis[row, index] - (space.basis[row, giver] if capped else 0.0)
        count += 1
    return count
