"""The variance of APARCH, and its derivatives.

The recursion is linear in h = σ^δ, which row POWERED holds. Derivatives are taken of h, and at the end turned into
those of s = log σ² = (2/δ)·log h. A shock is g = exp(δ·L), with L = log|ε| + log(1 - γ·sign ε).
"""

import math

import numpy as np

from engine.compiler.views import local_vector
from engine.fitting.qmle.elementary import exp, log
from engine.fitting.qmle.layout import (
    ADJOINT,
    D_S,
    LOG_VARIANCE,
    NOW,
    ONES,
    PAD,
    RESIDUAL,
    SCRATCH,
    SHOCK,
    SHOCK_SLOPE,
    SIGNED_SHOCK,
    SIGNED_SHOCK_SLOPE,
    SLOPES,
    VARIANCE,
    Index,
    Layout,
    input_row,
    set_presample,
    span,
    vectorised,
)
from engine.fitting.qmle.sums import (
    add_multiple,
    add_slope_products,
    add_symmetric,
    dot,
    recur,
    recur_backward,
    set_affine,
    slope_dots,
)
from engine.fitting.qmle.terms import presample_weight, scale_levels, to_log_variance
from engine.kernel import Matrix, Vector
from engine.models.aparch.stream import shock
from engine.solvers.small import small_kernel

POWERED, LOG_SIZE, POWERED_SIZE = SHOCK_SLOPE, SIGNED_SHOCK, SHOCK  # h, log|ε| and |ε|^δ
MAX_LOG_VARIANCE = 100.0
CUSP = 1e-7
"""A residual this small has no slope: for a δ below 1, the true one is infinite at zero."""


@vectorised
def variances(layout: Layout, work: Matrix, theta: Vector) -> bool:
    """Fill the rows of variances and shocks from the residuals. False if the variance runs away."""
    residual, log_size = span(layout, work, RESIDUAL), span(layout, work, LOG_SIZE)
    size, state, delta = span(layout, work, POWERED_SIZE), span(layout, work, POWERED), theta[layout.own]
    for t in range(layout.nobs):
        log_size[t] = log(abs(residual[t]) + 1e-300)
    for t in range(layout.nobs):
        size[t] = exp(delta * log_size[t]) * (residual[t] != 0.0)
    first = (dot(residual, residual) / layout.nobs) ** (0.5 * delta)
    set_affine(state, theta[layout.omega], 0.0, span(layout, work, ONES))
    for index in range(layout.drivers, layout.shape):
        add_multiple(state, theta[index], span(layout, work, input_row(layout, index)))
    for i in range(layout.gamma - layout.alpha):
        alpha, gamma, later = theta[layout.alpha + i], theta[layout.gamma + i], state[i + 1 :]
        rise, fall = alpha * (1.0 - gamma) ** delta, alpha * (1.0 + gamma) ** delta
        for t in range(i + 1):
            state[t] += alpha * first
        for t in range(later.size):
            later[t] += size[t] * (fall if residual[t] < 0.0 else rise)
    set_presample(work, POWERED, first)
    recur(work[POWERED], state, theta[layout.beta : layout.own])
    log_variance, variance, wild = span(layout, work, LOG_VARIANCE), span(layout, work, VARIANCE), 0
    for t in range(layout.nobs):
        log_variance[t] = value = 2.0 / delta * log(state[t])
        wild += abs(value) > MAX_LOG_VARIANCE
    for t in range(layout.nobs):
        variance[t] = exp(log_variance[t])
    return wild == 0


@vectorised
def slopes(layout: Layout, work: Matrix, theta: Vector, hessian: Matrix, scoring: bool) -> None:
    """Fill the rows SLOPES with the derivatives of s, and add Σ ∂l/∂s·∂²s to the Hessian."""
    to_log_variance(layout, work)
    delta, betas, sums = theta[layout.own], theta[layout.beta : layout.own], local_vector(layout.shape)
    state, d_s, log_variance = span(layout, work, POWERED), span(layout, work, D_S), span(layout, work, LOG_VARIANCE)
    gain, weight = span(layout, work, SIGNED_SHOCK_SLOPE), span(layout, work, SCRATCH)  # ∂s/∂h, and ∂l/∂h
    for t in range(layout.nobs):
        gain[t] = 2.0 / (delta * state[t])
        weight[t] = d_s[t] * gain[t]
    recur_backward(span(layout, work, ADJOINT), weight, betas)

    for index in range(layout.shape):
        set_presample(work, SLOPES + index, 0.0)
        row: Index = ONES
        lag, factor = 0, 1.0 * (index == layout.omega)
        if layout.beta <= index < layout.own:
            row, lag, factor = POWERED, index - layout.beta + 1, 1.0
        elif index >= layout.drivers:
            row, factor = input_row(layout, index), 1.0
        set_affine(span(layout, work, SLOPES + index), 0.0, factor, span(layout, work, row, lag))
    _add_presample(layout, work, theta, hessian)
    for i in range(layout.gamma - layout.alpha):
        _add_shocks(layout, work, theta, i, hessian)
    for index in range(layout.shape):
        recur(work[SLOPES + index], span(layout, work, SLOPES + index), betas)

    for j in range(betas.size):
        slope_dots(layout, work, span(layout, work, ADJOINT), j + 1, sums)
        for index in range(layout.shape):
            add_symmetric(hessian, index, layout.beta + j, sums[index])
    set_affine(span(layout, work, ADJOINT), 0.0, 0.0, span(layout, work, ONES))  # which leaves the caller none to add

    slope_dots(layout, work, weight, NOW, sums)
    for index in range(layout.shape):
        add_symmetric(hessian, index, layout.own, -sums[index] / delta)
    hessian[layout.own, layout.own] += 2.0 * dot(d_s, log_variance) / (delta * delta)
    for t in range(layout.nobs):
        weight[t] /= -state[t]
    add_slope_products(layout, work, weight, layout.shape, hessian)
    for index in range(layout.shape):
        slope = span(layout, work, SLOPES + index)
        for t in range(layout.nobs):
            slope[t] *= gain[t]
    add_multiple(span(layout, work, SLOPES + layout.own), -1.0 / delta, log_variance)


@small_kernel
def _add_shocks(layout: Layout, work: Matrix, theta: Vector, i: int, hessian: Matrix) -> None:
    """Add the derivatives of α·g at lag i + 1 to the rows SLOPES, and its second ones to the Hessian."""
    a, c, d = layout.alpha + i, layout.gamma + i, layout.own
    alpha, gamma, delta = theta[a], theta[c], theta[d]
    # For a positive and a negative residual: log(1 - γ·sign ε), its exp(δ·), and its derivative in γ.
    tilts = math.log(1.0 - gamma), math.log(1.0 + gamma)
    factors, turns = (
        (math.exp(delta * tilts[0]), math.exp(delta * tilts[1])),
        (1.0 / (gamma - 1.0), 1.0 / (gamma + 1.0)),
    )
    ac = ad = cc = cd = dd = 0.0
    for t in range(PAD, PAD + layout.nobs - 1 - i):
        residual, later = work[RESIDUAL, t], t + 1 + i
        side = np.int64(residual < 0.0)
        g, log_shock, turn = work[POWERED_SIZE, t] * factors[side], work[LOG_SIZE, t] + tilts[side], turns[side]
        work[SLOPES + a, later] += g
        work[SLOPES + c, later] += alpha * g * delta * turn
        work[SLOPES + d, later] += alpha * g * log_shock
        weight, with_delta = work[ADJOINT, later] * g, 1.0 + delta * log_shock
        ac, ad = ac + weight * delta * turn, ad + weight * log_shock
        cc, cd, dd = cc + weight * turn * turn, cd + weight * turn * with_delta, dd + weight * log_shock * log_shock
        for mean in range(layout.omega if abs(residual) > CUSP else 0):
            pull = -work[input_row(layout, mean), t] / residual  # ∂L in the mean's parameter
            work[SLOPES + mean, later] += alpha * g * delta * pull
            add_symmetric(hessian, mean, a, weight * delta * pull)
            add_symmetric(hessian, mean, c, alpha * weight * delta * delta * turn * pull)
            add_symmetric(hessian, mean, d, alpha * weight * with_delta * pull)
            for other in range(layout.omega):
                bend = delta * (1.0 - delta) * pull * work[input_row(layout, other), t] / residual
                hessian[mean, other] += alpha * weight * bend
    add_symmetric(hessian, a, c, ac)
    add_symmetric(hessian, a, d, ad)
    add_symmetric(hessian, c, d, alpha * cd)
    hessian[c, c] += alpha * delta * (delta - 1.0) * cc
    hessian[d, d] += alpha * dd


@small_kernel
def _add_presample(layout: Layout, work: Matrix, theta: Vector, hessian: Matrix) -> None:
    """The same for the presample value P = exp(w), w = ½·δ·log v, which the mean and δ move."""
    first, delta, residual = work[POWERED, PAD - 1], theta[layout.own], span(layout, work, RESIDUAL)
    weight = first * presample_weight(work, theta[layout.alpha : layout.gamma])
    weight += first * presample_weight(work, theta[layout.beta : layout.own])
    squares, w = dot(residual, residual), local_vector(layout.shape)  # ∂w
    for index in range(layout.shape):
        w[index] = math.log(first) / delta if index == layout.own else 0.0
        if index < layout.omega:
            w[index] = -delta * dot(residual, span(layout, work, input_row(layout, index))) / squares
            add_symmetric(hessian, index, layout.own, weight * w[index] / delta)
        set_presample(work, SLOPES + index, first * w[index])
    for index in range(layout.shape):
        for other in range(layout.shape):
            hessian[index, other] += weight * w[index] * w[other]
            if index < layout.omega and other < layout.omega:
                inputs = span(layout, work, input_row(layout, index)), span(layout, work, input_row(layout, other))
                hessian[index, other] += weight * (delta * dot(*inputs) / squares - 2.0 * w[index] * w[other] / delta)
    for alpha in range(layout.alpha, layout.gamma):
        for t in range(PAD, PAD + alpha - layout.alpha + 1):
            work[SLOPES + alpha, t] += first
            for index in range(layout.shape):
                work[SLOPES + index, t] += theta[alpha] * first * w[index]
                add_symmetric(hessian, alpha, index, work[ADJOINT, t] * first * w[index])


@small_kernel
def to_units(layout: Layout, variance: float, theta: Vector, params: Vector, jacobian: Matrix) -> None:
    """ω and the terms of regressors are in units of σ^δ."""
    scale_levels(layout, variance ** (0.5 * theta[layout.own]), params, jacobian)
    for index in range(layout.omega, layout.shape):
        if index == layout.omega or index >= layout.drivers:
            jacobian[index, layout.own] = 0.5 * math.log(variance) * params[index]


@small_kernel
def forward(layout: Layout, params: Vector, start_variance: float, residuals: Vector, variances: Vector) -> None:
    """`variances` may be longer than `residuals` by one."""
    delta = params[layout.own]
    first = start_variance ** (0.5 * delta)
    for t in range(variances.size):
        value = params[layout.omega] + variances[t]
        for i in range(layout.gamma - layout.alpha):
            size = shock(residuals[t - 1 - i], params[layout.gamma + i], delta) if t > i else first
            value += params[layout.alpha + i] * size
        for j in range(layout.own - layout.beta):
            value += params[layout.beta + j] * (variances[t - 1 - j] if t > j else first)
        variances[t] = value
    for t in range(variances.size):
        variances[t] **= 2.0 / delta
