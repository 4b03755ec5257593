"""The variance of GARCH, GJR and IGARCH, and its derivatives.

σ²[t] = ω + Σ (α[i] + γ[i]·1[ε[t-i] < 0])·ε[t-i]² + Σ β[j]·σ²[t-j]. Before the sample, σ² and ε² are the mean of ε²,
and the term of γ is half of that. As σ² is linear in the shocks, its derivatives follow the same recursion.
"""

from engine.fitting.qmle.layout import (
    ADJOINT,
    D_S,
    ONES,
    PAD,
    RESIDUAL,
    SCRATCH,
    SHOCK,
    SHOCK_SLOPE,
    SIGNED_SHOCK,
    SLOPES,
    VARIANCE,
    Index,
    Layout,
    lagged,
    set_presample,
    span,
    vectorised,
)
from engine.fitting.qmle.sums import add_multiple, add_symmetric, dot, recur, recur_backward, set_affine
from engine.kernel import Matrix, Vector


@vectorised
def square_residuals(layout: Layout, work: Matrix) -> None:
    """Fill the rows of shocks from the residuals."""
    _fill_shocks(layout, work, SHOCK, 1.0, RESIDUAL, RESIDUAL)


@vectorised
def garch_variances(layout: Layout, work: Matrix, theta: Vector) -> None:
    """Fill row VARIANCE from the shocks."""
    _run(layout, work, theta, VARIANCE, theta[layout.omega], SHOCK)


@vectorised
def garch_slopes(layout: Layout, work: Matrix, theta: Vector) -> None:
    """Fill the rows SLOPES."""
    for mean in range(layout.omega):
        _fill_shocks(layout, work, SHOCK_SLOPE, -2.0, RESIDUAL, ONES + mean)
        _run(layout, work, theta, SLOPES + mean, 0.0, SHOCK_SLOPE)
    for index in range(layout.omega, layout.shape):
        set_presample(work, SLOPES + index, 0.0)
        recur(work[SLOPES + index], regressor(layout, work, VARIANCE, index), theta[layout.beta : layout.shape])


@vectorised
def garch_curvature(layout: Layout, work: Matrix, theta: Vector, hessian: Matrix) -> None:
    """Fill row ADJOINT, and add to the Hessian what comes of the shocks' dependence on the mean."""
    recur_backward(span(layout, work, ADJOINT), span(layout, work, D_S), theta[layout.beta : layout.shape])
    for mean in range(layout.omega):
        _fill_shocks(layout, work, SHOCK_SLOPE, -2.0, RESIDUAL, ONES + mean)
        add_shock_curvature(layout, work, mean, hessian)
        for other in range(mean + 1):
            _fill_shocks(layout, work, SHOCK_SLOPE, 2.0, ONES + other, ONES + mean)
            _run(layout, work, theta, SCRATCH, 0.0, SHOCK_SLOPE)
            curvature = dot(span(layout, work, D_S), span(layout, work, SCRATCH))
            add_symmetric(hessian, mean, other, curvature / 2.0 if other == mean else curvature)


@vectorised
def regressor(layout: Layout, work: Matrix, state: Index, index: int) -> Vector:
    """What θ[index], one of ω, α, γ and β, multiplies in the recursion whose state is in the given row."""
    if index >= layout.beta:
        row, lag = state, index - layout.beta + 1
    elif index >= layout.gamma:
        row, lag = SIGNED_SHOCK, index - layout.gamma + 1
    elif index >= layout.alpha:
        row, lag = SHOCK, index - layout.alpha + 1
    else:
        row, lag = ONES, 0
    return lagged(layout, work, row, lag)


@vectorised
def add_shock_curvature(layout: Layout, work: Matrix, parameter: int, hessian: Matrix) -> None:
    """Add the second derivatives in each α or γ and one parameter, whose slopes of the shocks are in their rows."""
    for index in range(layout.alpha, layout.beta):
        slope = _lagged_shock(layout, work, SHOCK_SLOPE, index)
        add_symmetric(hessian, index, parameter, dot(span(layout, work, ADJOINT), slope))


@vectorised
def _lagged_shock(layout: Layout, work: Matrix, shocks: Index, index: int) -> Vector:
    """What θ[index] multiplies: a lag of row `shocks` for an α, and of the signed row after it for a γ."""
    signed = index >= layout.gamma
    return lagged(layout, work, shocks + signed, index + 1 - (layout.gamma if signed else layout.alpha))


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
    set_affine(target, constant, theta[layout.alpha], _lagged_shock(layout, work, shocks, layout.alpha))
    for index in range(layout.alpha + 1, layout.beta):
        add_multiple(target, theta[index], _lagged_shock(layout, work, shocks, index))
    set_presample(work, row, work[shocks, PAD - 1])
    recur(work[row], target, theta[layout.beta : layout.shape])
