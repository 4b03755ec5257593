"""Between the caller's units and those of the solvers.

There the inputs of the mean are orthonormal, and the least-squares residuals have variance 1. A scaling is the upper
triangle R of that change: input j is Σ R[i, j]·(new input i), and the returns come last, as input number `omega`.
A regressor of the variance is only divided by its size, which is on the diagonal at its parameter's index.
"""

import math

import numpy as np

from engine.fitting.qmle.family import Family
from engine.fitting.qmle.layout import ONES, PAD, RESIDUAL, RETURN, SHOCK, VARIANCE, Layout, input_row, span, vectorised
from engine.fitting.qmle.routines import Routines, call_to_units
from engine.fitting.qmle.sums import add_multiple, clear, dot, set_affine
from engine.fitting.regressors import OPTIONS, Regressors
from engine.kernel import Matrix, Vector
from engine.solvers.small import small_kernel

NOISE = 1e-13
"""A spread below this share of the values' size is rounding error."""


def new_scaling(layout: Layout) -> Matrix:
    """Room for a scaling."""
    return np.empty((layout.size, layout.size))


def regressor_indices(layout: Layout) -> list[int]:
    """Where the regressors' parameters stand in θ."""
    return [*range(layout.constant + layout.lagged, layout.omega), *range(layout.drivers, layout.shape)]


def place_regressors(layout: Layout, work: Matrix, inputs: Regressors, scaling: Matrix) -> None:
    """Put the regressors in their rows."""
    for index, name, column in zip(regressor_indices(layout), inputs.names, inputs.values, strict=True):
        column, size = column[layout.lagged :][: layout.nobs], 1.0
        if index >= layout.drivers:
            size = scaling[index, index] = math.sqrt(np.mean(column**2))
        if not np.ptp(column) > NOISE * np.abs(column).max() or not size:
            option = OPTIONS[index >= layout.drivers]
            raise ValueError(f"{option}[{name!r}] is constant in the sample, so its effect cannot be told")
        work[input_row(layout, index), PAD : PAD + layout.nobs] = column / size


def check_independence(layout: Layout, work: Matrix, inputs: Regressors) -> None:
    """After `load`: refuse a regressor of the mean of which the ones before it left nothing."""
    for index, name in zip(range(layout.constant + layout.lagged, layout.omega), inputs.names, strict=False):
        if not work[input_row(layout, index), PAD : PAD + layout.nobs].any():
            raise ValueError(f"mean_regressors[{name!r}] is a combination of the mean's other terms: drop it")


@vectorised
def load(layout: Layout, work: Matrix, returns: Vector, scaling: Matrix) -> float:
    """Put standardised returns in `work` and fill in their scaling. Gives the scale: zero if the mean explains all.

    Regressors must be there already: see `place_regressors`.
    """
    ones = span(layout, work, ONES)
    for t in range(layout.nobs):
        ones[t] = 1.0
    scaling[0, 0], work[SHOCK, PAD - 1] = 1.0, math.nan
    for index in range(layout.constant, layout.omega + 1):
        last = index == layout.omega
        target = span(layout, work, RESIDUAL if last else input_row(layout, index))
        if last or index < layout.constant + layout.lagged:
            set_affine(target, 0.0, 1.0, returns[layout.lagged * last :])
        if not _orthonormalise(layout, work, target, index, scaling) and last:
            return 0.0
    if layout.omega:
        set_affine(span(layout, work, RETURN), 0.0, 1.0, span(layout, work, RESIDUAL))
    return scaling[layout.omega, layout.omega]


@vectorised
def _orthonormalise(layout: Layout, work: Matrix, target: Vector, index: int, scaling: Matrix) -> bool:
    """Take the earlier inputs out of this one, and give it a mean square of 1. False, and zeros, if nothing is left."""
    squares = whole = dot(target, target)
    for earlier in range(index):
        other = span(layout, work, input_row(layout, earlier))
        scaling[earlier, index] = part = dot(other, target) / layout.nobs
        add_multiple(target, -part, other)
        squares = dot(target, target)
    varies = squares > NOISE * NOISE * whole
    scaling[index, index] = math.sqrt(squares / layout.nobs) if varies else 1.0
    factor = varies / scaling[index, index]
    for t in range(layout.nobs):
        target[t] *= factor
    return varies


@small_kernel
def to_params(
    layout: Layout, routines: Routines, scaling: Matrix, theta: Vector, params: Vector, jacobian: Matrix
) -> float:
    """Fill in the parameters as callers see them, in their units and with ν for 1/ν, and ∂params/∂θ.

    Gives the start variance: the mean squared residual.
    """
    omega, scale, squares = layout.omega, scaling[layout.omega, layout.omega], 1.0
    clear(jacobian)
    for index in range(omega, layout.size):
        params[index], jacobian[index, index] = theta[index], 1.0
    for index in range(omega - 1, -1, -1):  # solves R·params = R[:, omega] + scale·θ
        value, jacobian[index, index] = scaling[index, omega] + scale * theta[index], scale / scaling[index, index]
        for later in range(index + 1, omega):
            value -= scaling[index, later] * params[later]
            for column in range(later, omega):
                jacobian[index, column] -= scaling[index, later] * jacobian[later, column] / scaling[index, index]
        params[index] = value / scaling[index, index]
        squares += theta[index] * theta[index]
    call_to_units(routines.to_units, layout, scale * scale, theta, params, jacobian)
    for index in range(layout.drivers, layout.shape):
        params[index] /= scaling[index, index]
        for column in range(layout.size):
            jacobian[index, column] /= scaling[index, index]
    if layout.size > layout.shape:
        params[layout.shape] = nu = 1.0 / theta[layout.shape]
        jacobian[layout.shape, layout.shape] = -nu * nu
    return scale * scale * squares


@vectorised
def copy_paths(layout: Layout, work: Matrix, scale: float, variances: Vector, residuals: Vector) -> None:
    """Fill in the variances in the caller's units, and the standardised residuals."""
    residual, variance = span(layout, work, RESIDUAL), span(layout, work, VARIANCE)
    for t in range(layout.nobs):
        variances[t], residuals[t] = scale * scale * variance[t], residual[t] / math.sqrt(variance[t])


def to_theta(family: Family, layout: Layout, scaling: Matrix, params: Vector) -> Vector:
    """The inverse of `to_params`."""
    theta, omega = params.copy(), layout.omega
    scale = scaling[omega, omega]
    theta[:omega] = (np.triu(scaling[:omega, :omega]) @ params[:omega] - scaling[:omega, omega]) / scale
    theta[layout.drivers : layout.shape] *= scaling.diagonal()[layout.drivers : layout.shape]
    family.from_units(layout, scale * scale, theta)
    if layout.size > layout.shape:
        theta[layout.shape] = 1.0 / max(params[layout.shape], 1.0)
    return theta
