"""The log-likelihood of a mean, a variance recursion and a density, with its exact gradient and Hessian.

Only first derivatives of the recursion's state s are carried forward. Its second derivatives enter the Hessian as
Σ ∂l[t]/∂s·∂²s[t], which one backward recursion, the adjoint, turns into sums over first derivatives.
"""

import math

from engine.fitting.qmle.layout import (
    ADJOINT,
    D_E,
    D_E_NU,
    D_EE,
    D_ES,
    D_S,
    D_S_NU,
    D_SS,
    LAGGED_RETURN,
    NOW,
    ONES,
    RESIDUAL,
    RETURN,
    SLOPES,
    Layout,
    span,
    vectorised,
)
from engine.fitting.qmle.normal import normal_derivatives, normal_loglik
from engine.fitting.qmle.student import constants_at, student_derivatives, student_loglik
from engine.fitting.qmle.sums import (
    add_multiple,
    add_slope_products,
    add_symmetric,
    dot,
    set_affine,
    slope_dots,
    weighted_dot,
)
from engine.kernel import Matrix, Vector
from engine.models.egarch.recursion import egarch_derivatives, egarch_variances
from engine.models.garch.recursion import garch_curvature, garch_slopes, garch_variances, square_residuals


@vectorised
def loglik(layout: Layout, work: Matrix, theta: Vector) -> float:
    """The log-likelihood at θ of the returns loaded in `work`, where it leaves their residuals and variances."""
    if layout.omega:
        residual = span(layout, work, RESIDUAL)
        set_affine(residual, -theta[0], 1.0, span(layout, work, RETURN))
        if layout.omega > 1:
            add_multiple(residual, -theta[1], span(layout, work, LAGGED_RETURN))
    if layout.exponential:
        if not egarch_variances(layout, work, theta):
            return -math.inf
    else:
        if layout.omega:
            square_residuals(layout, work)
        garch_variances(layout, work, theta)
    if layout.size == layout.shape:
        return normal_loglik(layout, work)
    return student_loglik(layout, work, constants_at(layout, theta))


@vectorised
def differentiate(
    layout: Layout, work: Matrix, theta: Vector, gradient: Vector, hessian: Matrix, scoring: bool
) -> None:
    """After `loglik` at the same θ: fill in its gradient and Hessian.

    With `scoring`, a normal model on σ² gets the expected Hessian, which is cheaper and steers better from afar.
    """
    scoring = scoring and layout.size == layout.shape and not layout.exponential
    for row in range(layout.size):
        for column in range(layout.size):
            hessian[row, column] = 0.0
    if layout.size == layout.shape:
        normal_derivatives(layout, work, scoring)
    else:
        student_derivatives(layout, work, constants_at(layout, theta), gradient, hessian)
    if layout.exponential:
        egarch_derivatives(layout, work, theta, hessian)
    else:
        garch_slopes(layout, work, theta)
        if not scoring:
            garch_curvature(layout, work, theta, hessian)

    add_slope_products(layout, work, span(layout, work, D_SS), layout.shape, hessian)
    if not scoring:
        _add_cross_terms(layout, work, gradient, hessian)
    slope_dots(layout, work, span(layout, work, D_S), NOW, gradient)
    _add_residual_terms(layout, work, gradient, hessian)


@vectorised
def _add_cross_terms(layout: Layout, work: Matrix, scratch: Vector, hessian: Matrix) -> None:
    """The second derivatives in a parameter of s, and a β or a shape parameter."""
    for other in range(layout.beta, layout.size):
        if other < layout.shape:
            slope_dots(layout, work, span(layout, work, ADJOINT), other - layout.beta + 1, scratch)
        else:
            slope_dots(layout, work, span(layout, work, D_S_NU + other - layout.shape), NOW, scratch)
        for index in range(layout.shape):
            add_symmetric(hessian, index, other, scratch[index])


@vectorised
def _add_residual_terms(layout: Layout, work: Matrix, gradient: Vector, hessian: Matrix) -> None:
    """The derivatives that pass through ε, whose slope in a mean parameter is minus its regressor."""
    for mean in range(layout.omega):
        regressor = span(layout, work, ONES + mean)
        gradient[mean] -= dot(span(layout, work, D_E), regressor)
        for other in range(layout.omega):
            hessian[mean, other] += weighted_dot(span(layout, work, D_EE), regressor, span(layout, work, ONES + other))
        for index in range(layout.shape):
            term = weighted_dot(span(layout, work, D_ES), regressor, span(layout, work, SLOPES + index))
            add_symmetric(hessian, mean, index, -term)
        for shape in range(layout.size - layout.shape):
            add_symmetric(hessian, mean, layout.shape + shape, -dot(span(layout, work, D_E_NU + shape), regressor))
