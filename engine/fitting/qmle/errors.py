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
from engine.fitting.qmle.problem import Problem
from engine.fitting.qmle.space import Space
from engine.fitting.qmle.student import complete_nu_scores
from engine.fitting.qmle.sums import add_slope_products
from engine.kernel import Matrix, Vector, kernel
from engine.solvers.cholesky import factorise, solve
from engine.solvers.region import TOUCH, slack

Errors = list[float | None]


def standard_errors(problem: Problem, point: Vector, jacobian: Matrix) -> tuple[Errors, Errors]:
    """The robust and the classic errors of the parameters, given ∂params/∂θ. The problem is settled at the point."""
    layout = problem.layout
    inverse, products = np.zeros((2, layout.size, layout.size))
    if not _invert_information(problem.space, point, problem.at.hessian, inverse):
        return [None] * layout.size, [None] * layout.size
    _score_products(layout, problem.work, problem.at.theta, products)
    influence = jacobian @ inverse
    if problem.spec.targeting and not layout.exponential:
        robust = _targeted_covariance(problem, inverse, jacobian)
    else:
        robust = influence @ products @ influence.T
    return _roots(robust), _roots(influence @ jacobian.T)


def _roots(covariance: Matrix) -> Errors:
    return [math.sqrt(value) if 0.0 < value < math.inf else None for value in covariance.diagonal().tolist()]


def _targeted_covariance(problem: Problem, inverse: Matrix, jacobian: Matrix) -> Matrix:
    """The sandwich with the error of the variance target v in it.

    Averaging the recursion gives (1 - persistence)·(v̂ - v) ≈ mean((1 - Σβ)·(ε² - σ²) + Σγ·(ε²·1[ε < 0] - ε²/2)). That
    shifts ω, and through the Hessian the other parameters.
    """
    layout, work, theta = problem.layout, problem.work, problem.at.theta
    squares = span(layout, work, SHOCK)
    shift = (1.0 - theta[layout.beta : layout.shape].sum()) * (squares - span(layout, work, VARIANCE))
    if layout.beta > layout.gamma:
        shift += theta[layout.gamma : layout.beta].sum() * (span(layout, work, SIGNED_SHOCK) - squares / 2.0)
    response = inverse @ problem.at.hessian[layout.omega] + np.eye(layout.size)[layout.omega]
    influence = jacobian @ np.column_stack([inverse, response / layout.nobs])
    terms = [*(span(layout, work, SLOPES + index) for index in range(layout.size)), shift]
    return influence @ np.array([[first @ second for second in terms] for first in terms]) @ influence.T


@vectorised
def _score_products(layout: Layout, work: Matrix, theta: Vector, products: Matrix) -> None:
    """Overwrite the rows SLOPES with each period's gradient, and add up its outer products."""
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
        score, source = span(layout, work, SLOPES + index), span(layout, work, D_NU + index - layout.shape)
        for t in range(layout.nobs):
            score[t] = source[t]
    add_slope_products(layout, work, span(layout, work, ONES), layout.size, products)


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
