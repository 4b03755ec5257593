"""Between the caller's units and those of the solvers, where the least-squares residuals have variance 1."""

import math

import numpy as np

from engine.fitting.qmle.layout import LAGGED_RETURN, ONES, RESIDUAL, RETURN, VARIANCE, Layout, span, vectorised
from engine.fitting.qmle.sums import add_multiple, dot, set_affine
from engine.kernel import Matrix, Vector, kernel
from engine.models.garch.recursion import square_residuals

NOISE = 1e-13
"""A spread below this share of the values' size is rounding error."""


# A scaling is a vector: return = CENTRE + SLOPE·(lagged return - LAG_CENTRE) + SCALE·(standardised return).
CENTRE, SLOPE, LAG_CENTRE, LAG_SCALE, SCALE = range(5)
SCALING_SIZE = 5


@vectorised
def load(layout: Layout, work: Matrix, returns: Vector, scaling: Vector) -> float:
    """Put standardised returns in `work` and fill in their scaling. Gives the scale: zero if the mean explains all."""
    nobs = layout.nobs
    ones, target, observed = span(layout, work, ONES), span(layout, work, RESIDUAL), returns[returns.size - nobs :]
    for t in range(nobs):
        ones[t] = 1.0
    centre = dot(ones, observed) / nobs if layout.omega else 0.0
    set_affine(target, -centre, 1.0, observed)
    floor = NOISE * math.sqrt(dot(observed, observed) / nobs)
    slope, lag_centre, lag_scale = 0.0, 0.0, 1.0
    if layout.omega > 1:
        lag = span(layout, work, LAGGED_RETURN)
        lag_centre = dot(ones, returns) / nobs
        set_affine(lag, -lag_centre, 1.0, returns)
        spread = math.sqrt(dot(lag, lag) / nobs)
        if spread > floor:
            lag_scale, slope = spread, dot(lag, target) / dot(lag, lag)
        add_multiple(target, -slope, lag)
        set_affine(lag, 0.0, 1.0 / lag_scale if spread > floor else 0.0, lag)
    scale = math.sqrt(dot(target, target) / nobs)
    if scale <= floor:
        return 0.0
    scaling[CENTRE], scaling[SLOPE], scaling[SCALE] = centre, slope, scale
    scaling[LAG_CENTRE], scaling[LAG_SCALE] = lag_centre, lag_scale
    for t in range(nobs):
        target[t] *= 1.0 / scale
    if layout.omega:
        set_affine(span(layout, work, RETURN), 0.0, 1.0, target)
    square_residuals(layout, work)
    return scale


@kernel
def to_params(layout: Layout, scaling: Vector, theta: Vector, params: Vector) -> Matrix:
    """Fill in the parameters as callers see them, in their units and with ν for 1/ν. Gives ∂params/∂θ."""
    jacobian, omega = np.empty((layout.size, layout.size)), layout.omega
    for row in range(layout.size):
        params[row] = theta[row]
        for column in range(layout.size):
            jacobian[row, column] = 1.0 if row == column else 0.0
    if omega:
        params[0], jacobian[0, 0] = scaling[CENTRE] + scaling[SCALE] * theta[0], scaling[SCALE]
    if omega > 1:
        jacobian[1, 1] = scaling[SCALE] / scaling[LAG_SCALE]
        params[1] = scaling[SLOPE] + jacobian[1, 1] * theta[1]
        params[0] -= scaling[LAG_CENTRE] * params[1]
        jacobian[0, 1] = -scaling[LAG_CENTRE] * jacobian[1, 1]
    variance = scaling[SCALE] * scaling[SCALE]
    if layout.exponential:
        params[omega] += math.log(variance)
        for beta in range(layout.beta, layout.shape):
            params[omega] -= theta[beta] * math.log(variance)
            jacobian[omega, beta] = -math.log(variance)
    else:
        params[omega], jacobian[omega, omega] = variance * theta[omega], variance
    if layout.size > layout.shape:
        params[layout.shape] = nu = 1.0 / theta[layout.shape]
        jacobian[layout.shape, layout.shape] = -nu * nu
    return jacobian


@vectorised
def copy_paths(layout: Layout, work: Matrix, scale: float, variances: Vector, residuals: Vector) -> None:
    """Fill in the variances in the caller's units, and the standardised residuals."""
    residual, variance = span(layout, work, RESIDUAL), span(layout, work, VARIANCE)
    for t in range(layout.nobs):
        variances[t], residuals[t] = scale * scale * variance[t], residual[t] / math.sqrt(variance[t])


@kernel
def start_variance(layout: Layout, scaling: Vector, theta: Vector) -> float:
    """The mean squared residual in the caller's units. The standardised returns and regressors are orthonormal."""
    squares = 1.0
    for mean in range(layout.omega):
        squares += theta[mean] * theta[mean]
    return scaling[SCALE] * scaling[SCALE] * squares


def to_theta(layout: Layout, scaling: Vector, params: Vector) -> Vector:
    """The inverse of `to_params`."""
    theta, omega, variance = params.copy(), layout.omega, scaling[SCALE] ** 2
    slope = params[1] if omega > 1 else 0.0
    if omega:
        theta[0] = (params[0] + scaling[LAG_CENTRE] * slope - scaling[CENTRE]) / scaling[SCALE]
    if omega > 1:
        theta[1] = (slope - scaling[SLOPE]) * scaling[LAG_SCALE] / scaling[SCALE]
    if layout.exponential:
        theta[omega] -= (1.0 - params[layout.beta : layout.shape].sum()) * math.log(variance)
    else:
        theta[omega] /= variance
    if layout.size > layout.shape:
        theta[layout.shape] = 1.0 / max(params[layout.shape], 2.0)
    return theta
