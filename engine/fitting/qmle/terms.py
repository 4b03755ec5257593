"""What the derivatives of several families' recursions have in common."""

from engine.fitting.qmle.layout import (
    ADJOINT,
    D_ES,
    D_S,
    D_S_NU,
    D_SS,
    ONES,
    PAD,
    SHOCK_SLOPE,
    VARIANCE,
    Index,
    Layout,
    input_row,
    span,
    vectorised,
)
from engine.fitting.qmle.sums import add_symmetric, dot
from engine.kernel import Matrix, Vector
from engine.solvers.small import small_kernel


@small_kernel
def term(layout: Layout, state: Index, shocks: Index, index: int) -> tuple[Index, int]:
    """The row and the lag of what θ[index] multiplies, given the row of the state, and the first of the shocks' two."""
    if index >= layout.drivers:
        return input_row(layout, index), 0
    if index >= layout.beta:
        return state, index - layout.beta + 1
    if index >= layout.gamma:
        return shocks + 1, index - layout.gamma + 1
    if index >= layout.alpha:
        return shocks, index - layout.alpha + 1
    return ONES, 0


@small_kernel
def presample_weight(work: Matrix, by_lag: Vector) -> float:
    """The derivative of the log-likelihood in a presample value that these coefficients multiply."""
    weight = 0.0
    for lag in range(by_lag.size):
        for t in range(lag + 1):
            weight += by_lag[lag] * work[ADJOINT, PAD + t]
    return weight


@small_kernel
def scale_levels(layout: Layout, factor: float, params: Vector, jacobian: Matrix) -> None:
    """Multiply the parameters that are in the units of the recursion's state: ω, and those of its regressors."""
    for index in range(layout.omega, layout.shape):
        if index == layout.omega or index >= layout.drivers:
            params[index], jacobian[index, index] = factor * params[index], factor


@vectorised
def add_shock_curvature(layout: Layout, work: Matrix, parameter: int, hessian: Matrix) -> None:
    """Add the second derivatives in each α or γ and one parameter, whose slopes of the shocks are in their rows."""
    for index in range(layout.alpha, layout.beta):
        row, lag = term(layout, SHOCK_SLOPE, SHOCK_SLOPE, index)
        add_symmetric(hessian, index, parameter, dot(span(layout, work, ADJOINT), span(layout, work, row, lag)))


@vectorised
def to_log_variance(layout: Layout, work: Matrix) -> None:
    """Turn the density's derivatives in σ² into derivatives in log σ²."""
    for t in range(PAD, PAD + layout.nobs):
        variance = work[VARIANCE, t]
        work[D_S, t] *= variance
        work[D_SS, t] = work[D_SS, t] * variance * variance + work[D_S, t]
        if layout.omega:
            work[D_ES, t] *= variance
        for shape in range(layout.size - layout.shape):
            work[D_S_NU + shape, t] *= variance
