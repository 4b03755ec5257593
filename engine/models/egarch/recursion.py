"""The variance of EGARCH, and its derivatives.

s[t] = log σ²[t] = ω + Σ α[i]·(|z[t-i]| - √(2/π)) + Σ γ[i]·z[t-i] + Σ β[j]·s[t-j], with z = ε/σ. Before the sample,
s is the log of the mean of ε², and the shock terms are zero. Row SIGNED_SHOCK holds z, and row SCRATCH 1/σ.
"""

import math

import numpy as np

from engine.fitting.qmle.layout import (
    ADJOINT,
    D_ES,
    D_S,
    D_SS,
    LOG_VARIANCE,
    PAD,
    RESIDUAL,
    SCRATCH,
    SHOCK,
    SHOCK_SLOPE,
    SIGNED_SHOCK,
    SIGNED_SHOCK_SLOPE,
    SLOPES,
    VARIANCE,
    Layout,
    input_row,
    set_presample,
    span,
    vectorised,
)
from engine.fitting.qmle.sums import dot
from engine.fitting.qmle.terms import add_shock_curvature, presample_weight, term, to_log_variance
from engine.kernel import Matrix, Vector, kernel
from engine.models.egarch.means import LOG_RANGE, MEAN_SIZE
from engine.solvers.small import small_kernel


@vectorised
def variances(layout: Layout, work: Matrix, theta: Vector) -> bool:
    """Fill the rows of variances and shocks from the residuals. False if the recursion runs away."""
    residual = span(layout, work, RESIDUAL)
    state, size, z = work[LOG_VARIANCE], work[SHOCK], work[SIGNED_SHOCK]
    set_presample(work, LOG_VARIANCE, math.log(dot(residual, residual) / layout.nobs))
    set_presample(work, SHOCK, 0.0)
    set_presample(work, SIGNED_SHOCK, 0.0)
    for t in range(PAD, PAD + layout.nobs):
        value = theta[layout.omega]
        for index in range(layout.drivers, layout.shape):
            value += theta[index] * work[input_row(layout, index), t]
        for j in range(layout.own - layout.beta):
            value += theta[layout.beta + j] * state[t - 1 - j]
        for i in range(layout.gamma - layout.alpha):
            value += theta[layout.alpha + i] * size[t - 1 - i] + theta[layout.gamma + i] * z[t - 1 - i]
        if not abs(value) < LOG_RANGE:
            return False
        inverse = math.exp(-0.5 * value)
        state[t], work[SCRATCH, t], work[VARIANCE, t] = value, inverse, 1.0 / (inverse * inverse)
        z[t] = work[RESIDUAL, t] * inverse
        size[t] = abs(z[t]) - MEAN_SIZE
    return True


@vectorised
def slopes(layout: Layout, work: Matrix, theta: Vector, hessian: Matrix, scoring: bool) -> None:
    """Fill the rows SLOPES and ADJOINT, and add to the Hessian what comes of the shocks' dependence on θ."""
    to_log_variance(layout, work)
    _fill_adjoint(layout, work, theta)
    for index in range(layout.shape):
        _fill_slopes(layout, work, theta, index)
        add_shock_curvature(layout, work, index, hessian)

    weight = presample_weight(work, theta[layout.beta : layout.own])
    squares = layout.nobs * math.exp(work[LOG_VARIANCE, PAD - 1])
    for mean in range(layout.omega):
        for other in range(layout.omega):
            curvature = (
                2.0
                * dot(span(layout, work, input_row(layout, mean)), span(layout, work, input_row(layout, other)))
                / squares
            )
            hessian[mean, other] += weight * (curvature - work[SLOPES + mean, PAD - 1] * work[SLOPES + other, PAD - 1])


@small_kernel
def to_units(layout: Layout, variance: float, theta: Vector, params: Vector, jacobian: Matrix) -> None:
    """ω gains (1 - Σβ)·log v."""
    params[layout.omega] += math.log(variance)
    for beta in range(layout.beta, layout.own):
        params[layout.omega] -= theta[beta] * math.log(variance)
        jacobian[layout.omega, beta] = -math.log(variance)


@kernel(compact=True, lean=False)
def forward(layout: Layout, params: Vector, start_variance: float, residuals: Vector, variances: Vector) -> None:
    """`variances` may be longer than `residuals`: it then goes on with the shock terms at zero."""
    state, centre = np.empty(variances.size), math.log(start_variance)
    for t in range(variances.size):
        value = params[layout.omega] + variances[t]
        for i in range(layout.gamma - layout.alpha):
            if 0 <= t - 1 - i < residuals.size:
                z = residuals[t - 1 - i] / math.sqrt(variances[t - 1 - i])
                value += params[layout.alpha + i] * (abs(z) - MEAN_SIZE) + params[layout.gamma + i] * z
        for j in range(layout.own - layout.beta):
            value += params[layout.beta + j] * (state[t - 1 - j] if t > j else centre)
        if t <= residuals.size:
            value = min(max(value, centre - LOG_RANGE), centre + LOG_RANGE)
        state[t], variances[t] = value, math.exp(value)


@vectorised
def _fill_adjoint(layout: Layout, work: Matrix, theta: Vector) -> None:
    """λ[t] = ∂l[t]/∂s - ½·z[t]·κ[t] + Σ β[j]·λ[t+j], where κ[t] is the effect of z[t] on all later periods.

    The curvature of z in s and ε, weighted by κ, joins that of the density.
    """
    adjoint, end = work[ADJOINT], PAD + layout.nobs
    for t in range(end, end + PAD):
        adjoint[t] = 0.0
    for t in range(end - 1, PAD - 1, -1):
        z, effect = work[SIGNED_SHOCK, t], 0.0
        for i in range(layout.gamma - layout.alpha):
            effect += (theta[layout.alpha + i] * math.copysign(1.0, z) + theta[layout.gamma + i]) * adjoint[t + 1 + i]
        value = work[D_S, t] - 0.5 * z * effect
        for j in range(layout.own - layout.beta):
            value += theta[layout.beta + j] * adjoint[t + 1 + j]
        adjoint[t] = value
        work[D_SS, t] += 0.25 * z * effect
        if layout.omega:
            work[D_ES, t] -= 0.5 * effect * work[SCRATCH, t]


@vectorised
def _fill_slopes(layout: Layout, work: Matrix, theta: Vector, index: int) -> None:
    """The derivatives of s, |z| and z in θ[index], where ∂z = ∂ε/σ - ½·z·∂s."""
    slope, size_slope, z_slope = work[SLOPES + index], work[SHOCK_SLOPE], work[SIGNED_SHOCK_SLOPE]
    of_mean, residual = index < layout.omega, span(layout, work, RESIDUAL)
    row, lag = (input_row(layout, index), 0) if of_mean else term(layout, LOG_VARIANCE, SHOCK, index)
    source = span(layout, work, row, lag)
    set_presample(work, SLOPES + index, -2.0 * dot(residual, source) / dot(residual, residual) if of_mean else 0.0)
    set_presample(work, SHOCK_SLOPE, 0.0)
    set_presample(work, SIGNED_SHOCK_SLOPE, 0.0)
    for t in range(PAD, PAD + layout.nobs):
        value = 0.0 if of_mean else source[t - PAD]
        for j in range(layout.own - layout.beta):
            value += theta[layout.beta + j] * slope[t - 1 - j]
        for i in range(layout.gamma - layout.alpha):
            value += theta[layout.alpha + i] * size_slope[t - 1 - i] + theta[layout.gamma + i] * z_slope[t - 1 - i]
        z = work[SIGNED_SHOCK, t]
        change = -0.5 * z * value - (source[t - PAD] * work[SCRATCH, t] if of_mean else 0.0)
        slope[t], z_slope[t], size_slope[t] = value, change, math.copysign(1.0, z) * change
