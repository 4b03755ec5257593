"""The variance of GARCH, GJR and IGARCH, and its derivatives.

σ²[t] = ω + Σ (α[i] + γ[i]·1[ε[t-i] < 0])·ε[t-i]² + Σ β[j]·σ²[t-j]. Before the sample, σ² and ε² are the mean of ε²,
and the term of γ is half of that. As σ² is linear in the shocks, its derivatives follow the same recursion.
"""

import math

from engine.fitting.qmle.layout import (
    ADJOINT,
    D_S,
    PAD,
    RESIDUAL,
    SHOCK,
    SHOCK_SLOPE,
    SIGNED_SHOCK,
    SLOPES,
    VARIANCE,
    Index,
    Layout,
    input_row,
    set_presample,
    span,
    vectorised,
)
from engine.fitting.qmle.sums import add_multiple, add_symmetric, dot, recur, recur_backward, set_affine
from engine.fitting.qmle.terms import add_shock_curvature, presample_weight, scale_levels, term
from engine.kernel import Matrix, Vector
from engine.solvers.small import small_kernel

SETTLED = 40.0
"""β^t is lost in rounding once t·(1 - β) passes this."""


@vectorised
def variances(layout: Layout, work: Matrix, theta: Vector) -> bool:
    """Fill the rows of shocks and variances from the residuals."""
    if layout.omega or math.isnan(work[SHOCK, PAD - 1]):
        _fill_shocks(layout, work, SHOCK, 1.0, RESIDUAL, RESIDUAL)
    _run(layout, work, theta, VARIANCE, theta[layout.omega], SHOCK)
    return True


@vectorised
def slopes(layout: Layout, work: Matrix, theta: Vector, hessian: Matrix, scoring: bool) -> None:
    """Fill the rows SLOPES and ADJOINT, and add to the Hessian what comes of the shocks' dependence on the mean."""
    betas = theta[layout.beta : layout.own]
    for index in range(layout.omega, layout.shape):
        set_presample(work, SLOPES + index, 0.0)
        row, lag = term(layout, VARIANCE, SHOCK, index)
        moving = layout.nobs
        if index == layout.omega and betas.size == 1:  # this slope is (1 - β^t)/(1 - β), which soon stands still
            moving = int(min(moving, SETTLED / (1.0 - betas[0] + 1e-9)))
        recur(work[SLOPES + index], span(layout, work, row, lag)[:moving], betas)
        rest, last = span(layout, work, SLOPES + index)[moving:], work[SLOPES + index, PAD + moving - 1]
        for t in range(rest.size):
            rest[t] = last
    if not scoring:
        recur_backward(span(layout, work, ADJOINT), span(layout, work, D_S), betas)
    for mean in range(layout.omega):
        _fill_shocks(layout, work, SHOCK_SLOPE, -2.0, RESIDUAL, input_row(layout, mean))
        _run(layout, work, theta, SLOPES + mean, 0.0, SHOCK_SLOPE)
        if scoring:
            continue
        add_shock_curvature(layout, work, mean, hessian)
        for other in range(mean + 1):
            _fill_shocks(layout, work, SHOCK_SLOPE, 2.0, input_row(layout, other), input_row(layout, mean))
            curvature = presample_weight(work, betas) * work[SHOCK_SLOPE, PAD - 1]
            for index in range(layout.alpha, layout.beta):
                row, lag = term(layout, VARIANCE, SHOCK_SLOPE, index)
                curvature += theta[index] * dot(span(layout, work, ADJOINT), span(layout, work, row, lag))
            add_symmetric(hessian, mean, other, curvature / 2.0 if other == mean else curvature)


@small_kernel
def to_units(layout: Layout, variance: float, theta: Vector, params: Vector, jacobian: Matrix) -> None:
    """ω and the terms of regressors are variances."""
    scale_levels(layout, variance, params, jacobian)


@small_kernel
def forward(layout: Layout, params: Vector, start_variance: float, residuals: Vector, variances: Vector) -> None:
    """`variances` may be longer than `residuals`: it then goes on with each shock at its mean."""
    for t in range(variances.size):
        value = params[layout.omega] + variances[t]
        for i in range(layout.gamma - layout.alpha):
            past = t - 1 - i
            if 0 <= past < residuals.size:
                square, negative = residuals[past] * residuals[past], 1.0 * (residuals[past] < 0.0)
            else:
                square, negative = start_variance if past < 0 else variances[past], 0.5
            value += params[layout.alpha + i] * square
            if layout.beta > layout.gamma:
                value += params[layout.gamma + i] * negative * square
        for j in range(layout.own - layout.beta):
            value += params[layout.beta + j] * (variances[t - 1 - j] if t > j else start_variance)
        variances[t] = value


@vectorised
def target_errors(layout: Layout, work: Matrix, theta: Vector) -> None:
    """Put in the row after the slopes each period's part of the error that the variance target v brings to ω.

    Averaging the recursion gives (1 - persistence)·(v̂ - v) ≈ mean((1 - Σβ)·(ε² - σ²) + Σγ·(ε²·1[ε < 0] - ε²/2)).
    """
    forgetting, asymmetry = 1.0 / layout.nobs, 0.0
    for beta in range(layout.beta, layout.own):
        forgetting -= theta[beta] / layout.nobs
    for gamma in range(layout.gamma, layout.beta):
        asymmetry += theta[gamma] / layout.nobs
    error = span(layout, work, SLOPES + layout.size)
    set_affine(error, 0.0, forgetting - asymmetry / 2.0, span(layout, work, SHOCK))
    add_multiple(error, -forgetting, span(layout, work, VARIANCE))
    if asymmetry:
        add_multiple(error, asymmetry, span(layout, work, SIGNED_SHOCK))


@vectorised
def _fill_shocks(layout: Layout, work: Matrix, row: Index, factor: float, left: Index, right: Index) -> None:
    """Put factor·left·right, which is ε² or a derivative of it, in a row, and its part where ε < 0 in the next."""
    shock, first, second = span(layout, work, row), span(layout, work, left), span(layout, work, right)
    total = 0.0
    for t in range(layout.nobs):
        shock[t] = value = factor * first[t] * second[t]
        total += value
    set_presample(work, row, total / layout.nobs)
    if layout.beta > layout.gamma:
        signed, residual = span(layout, work, row + 1), span(layout, work, RESIDUAL)
        for t in range(layout.nobs):
            signed[t] = shock[t] * (residual[t] < 0.0)
        set_presample(work, row + 1, 0.5 * total / layout.nobs)


@vectorised
def _run(layout: Layout, work: Matrix, theta: Vector, row: Index, constant: float, shocks: Index) -> None:
    """Run the recursion into a row, with `constant` for ω and the given shocks."""
    target = span(layout, work, row)
    set_affine(target, constant, theta[layout.alpha], span(layout, work, shocks, 1))
    for index in range(layout.alpha + 1, layout.beta):
        source, lag = term(layout, row, shocks, index)
        add_multiple(target, theta[index], span(layout, work, source, lag))
    for index in range(layout.drivers, layout.shape if row == VARIANCE else 0):
        add_multiple(target, theta[index], span(layout, work, input_row(layout, index)))
    set_presample(work, row, work[shocks, PAD - 1])
    recur(work[row], target, theta[layout.beta : layout.own])
