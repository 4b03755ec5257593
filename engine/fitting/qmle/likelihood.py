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
    NOW,
    RESIDUAL,
    RETURN,
    SLOPES,
    Layout,
    input_row,
    span,
    vectorised,
)
from engine.fitting.qmle.routines import (
    Routines,
    call_density_slopes,
    call_loglik,
    call_recursion_slopes,
    call_variances,
)
from engine.fitting.qmle.sums import (
    add_multiple,
    add_slope_products,
    add_symmetric,
    clear,
    dot,
    set_affine,
    slope_dots,
    weighted_dot,
)
from engine.kernel import Matrix, Vector


@vectorised
def loglik(layout: Layout, routines: Routines, work: Matrix, theta: Vector) -> float:
    """The log-likelihood at θ of the returns loaded in `work`, where it leaves their residuals and variances."""
    if layout.omega:
        residual = span(layout, work, RESIDUAL)
        set_affine(residual, -theta[0] * layout.constant, 1.0, span(layout, work, RETURN))
        for mean in range(layout.constant, layout.omega):
            add_multiple(residual, -theta[mean], span(layout, work, input_row(layout, mean)))
    if not call_variances(routines.variances, layout, work, theta):
        return -math.inf
    return call_loglik(routines.loglik, layout, work, theta)


@vectorised
def differentiate(
    layout: Layout, routines: Routines, work: Matrix, theta: Vector, gradient: Vector, hessian: Matrix, scoring: bool
) -> None:
    """After `loglik` at the same θ: fill in its gradient and Hessian.

    With `scoring`, a model that has one gets the expected Hessian, which is cheaper and steers better from afar.
    """
    scoring = scoring and routines.scoring != 0
    clear(hessian)
    call_density_slopes(routines.density_slopes, layout, work, theta, gradient, hessian, scoring)
    call_recursion_slopes(routines.recursion_slopes, layout, work, theta, hessian, scoring)

    add_slope_products(layout, work, span(layout, work, D_SS), layout.shape, hessian)
    if not scoring:
        _add_cross_terms(layout, work, gradient, hessian)
    slope_dots(layout, work, span(layout, work, D_S), NOW, gradient)
    _add_residual_terms(layout, work, gradient, hessian)


@vectorised
def _add_cross_terms(layout: Layout, work: Matrix, scratch: Vector, hessian: Matrix) -> None:
    """The second derivatives in a parameter of s, and a β or a shape parameter."""
    for other in range(layout.beta, layout.size):
        if layout.own <= other < layout.shape:
            continue
        row, lag = (ADJOINT, other - layout.beta + 1) if other < layout.own else (D_S_NU + other - layout.shape, 0)
        slope_dots(layout, work, span(layout, work, row), lag, scratch)
        for index in range(layout.shape):
            add_symmetric(hessian, index, other, scratch[index])


@vectorised
def _add_residual_terms(layout: Layout, work: Matrix, gradient: Vector, hessian: Matrix) -> None:
    """The derivatives that pass through ε, whose slope in a mean parameter is minus its regressor."""
    for mean in range(layout.omega):
        regressor = span(layout, work, input_row(layout, mean))
        gradient[mean] -= dot(span(layout, work, D_E), regressor)
        for other in range(layout.omega):
            hessian[mean, other] += weighted_dot(
                span(layout, work, D_EE), regressor, span(layout, work, input_row(layout, other))
            )
        for index in range(layout.shape):
            term = weighted_dot(span(layout, work, D_ES), regressor, span(layout, work, SLOPES + index))
            add_symmetric(hessian, mean, index, -term)
        for shape in range(layout.size - layout.shape):
            add_symmetric(hessian, mean, layout.shape + shape, -dot(span(layout, work, D_E_NU + shape), regressor))
