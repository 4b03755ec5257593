"""The normal log-likelihood of residuals with given variances: l = -½·(log 2π + log σ² + ε²/σ²)."""

import math

from engine.fitting.qmle.layout import (
    D_E,
    D_EE,
    D_ES,
    D_S,
    D_SS,
    PRECISION,
    RESIDUAL,
    VARIANCE,
    Layout,
    span,
    vectorised,
)
from engine.fitting.qmle.sums import sum_of_logs
from engine.kernel import Matrix, Vector

LOG_TWO_PI = math.log(2.0 * math.pi)


@vectorised
def normal_loglik(layout: Layout, work: Matrix, theta: Vector) -> float:
    """Σ l over the sample."""
    residual, variance = span(layout, work, RESIDUAL), span(layout, work, VARIANCE)
    precision = span(layout, work, PRECISION)
    squares = 0.0
    for t in range(layout.nobs):
        precision[t] = inverse = 1.0 / variance[t]
        squares += residual[t] * residual[t] * inverse
    return -0.5 * (layout.nobs * LOG_TWO_PI + sum_of_logs(variance) + squares)


@vectorised
def normal_derivatives(
    layout: Layout, work: Matrix, theta: Vector, gradient: Vector, hessian: Matrix, scoring: bool
) -> None:
    """After `normal_loglik`: each period's derivatives of l in σ², and in ε if there is a mean to fit.

    For `scoring`, the second derivatives are replaced by their expected values.
    """
    residual, precision = span(layout, work, RESIDUAL), span(layout, work, PRECISION)
    d_s, d_ss = span(layout, work, D_S), span(layout, work, D_SS)
    for t in range(layout.nobs):
        inverse = precision[t]
        square = residual[t] * residual[t] * inverse
        d_s[t], d_ss[t] = 0.5 * (square - 1.0) * inverse, (-0.5 if scoring else 0.5 - square) * inverse * inverse
    if layout.omega:
        d_e, d_ee, d_es = span(layout, work, D_E), span(layout, work, D_EE), span(layout, work, D_ES)
        for t in range(layout.nobs):
            inverse = precision[t]
            pull = residual[t] * inverse
            d_e[t], d_ee[t], d_es[t] = -pull, -inverse, 0.0 if scoring else pull * inverse
