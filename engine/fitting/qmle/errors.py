"""Standard errors: classic ones from the Hessian, and robust ones from the sandwich (Bollerslev and Wooldridge, 1992).

On a boundary they are those of the model with the binding constraints imposed, and a parameter that these fix has none.
"""

import math

import numpy as np

from engine.fitting.qmle.layout import (
    D_E,
    D_NU,
    D_S,
    ONES,
    SHOCK,
    SIGNED_SHOCK,
    SLOPES,
    VARIANCE,
    Layout,
    span,
    vectorised,
)
from engine.fitting.qmle.space import Evaluation, Space
from engine.fitting.qmle.student import complete_nu_scores
from engine.fitting.qmle.sums import add_multiple, add_slope_products, set_affine
from engine.kernel import Matrix, Vector, kernel
from engine.solvers.cholesky import factorise, solve
from engine.solvers.region import TOUCH, slack

ROBUST, CLASSIC = range(2)


@kernel(inline="always")
def standard_errors(
    layout: Layout, work: Matrix, space: Space, point: Vector, at: Evaluation, jacobian: Matrix, targeting: bool
) -> Matrix:
    """The robust and the classic errors of the parameters, given ∂params/∂θ; zero where there is none.

    `work` and `at` must hold the derivatives at the point. The rows SLOPES are overwritten.
    """
    size, targeted = layout.size, targeting and not layout.exponential
    inverse, products, influence = np.zeros((size, size)), np.zeros((size + 1, size + 1)), np.empty(size + 1)
    errors = np.empty((2, size))
    if _invert_information(space, point, at.hessian, inverse):
        _fill_scores(layout, work, at.theta)
        if targeted:
            _fill_target_errors(layout, work, at.theta)
        add_slope_products(layout, work, span(layout, work, ONES), size + targeted, products)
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
    return errors


@vectorised
def _fill_scores(layout: Layout, work: Matrix, theta: Vector) -> None:
    """Overwrite the rows SLOPES with each period's gradient."""
    if layout.size > layout.shape:
        complete_nu_scores(layout, work, theta[layout.shape])
    d_s, d_e = span(layout, work, D_S), span(layout, work, D_E)
    for index in range(layout.shape):
        score = span(layout, work, SLOPES + index)
        for t in range(layout.nobs):
            score[t] *= d_s[t]
    for mean in range(layout.omega):
        score, regressor = span(layout, work, SLOPES + mean), span(layout, work, ONES + mean)
        for t in range(layout.nobs):
            score[t] -= d_e[t] * regressor[t]
    for index in range(layout.shape, layout.size):
        set_affine(span(layout, work, SLOPES + index), 0.0, 1.0, span(layout, work, D_NU + index - layout.shape))


@vectorised
def _fill_target_errors(layout: Layout, work: Matrix, theta: Vector) -> None:
    """Put in the row after the scores each period's part of the error that the variance target v brings to ω.

    Averaging the recursion gives (1 - persistence)·(v̂ - v) ≈ mean((1 - Σβ)·(ε² - σ²) + Σγ·(ε²·1[ε < 0] - ε²/2)).
    """
    forgetting, asymmetry = 1.0 / layout.nobs, 0.0
    for beta in range(layout.beta, layout.shape):
        forgetting -= theta[beta] / layout.nobs
    for gamma in range(layout.gamma, layout.beta):
        asymmetry += theta[gamma] / layout.nobs
    error = span(layout, work, SLOPES + layout.size)
    set_affine(error, 0.0, forgetting - asymmetry / 2.0, span(layout, work, SHOCK))
    add_multiple(error, -forgetting, span(layout, work, VARIANCE))
    if asymmetry:
        add_multiple(error, asymmetry, span(layout, work, SIGNED_SHOCK))


@kernel
def _invert_information(space: Space, point: Vector, hessian: Matrix, inverse: Matrix) -> bool:
    """Add D·(-Dᵀ·H·D)⁻¹·Dᵀ to `inverse`, where D spans the moves of θ that no constraint blocks. False if singular."""
    size = hessian.shape[0]
    moves = np.empty((point.size, size))
    count = _free_moves(space, point, moves)
    information, solved = np.empty((count, count)), np.empty(count)
    for first in range(count):
        for second in range(count):
            information[first, second] = 0.0
            for row in range(size):
                for column in range(size):
                    information[first, second] -= moves[first, row] * hessian[row, column] * moves[second, column]
    if not factorise(information):
        return False
    for column in range(size):
        for move in range(count):
            solved[move] = moves[move, column]
        solve(information, solved)
        for row in range(size):
            for move in range(count):
                inverse[row, column] += moves[move, row] * solved[move]
    return True


@kernel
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
