"""The variance of FIGARCH, and its derivatives.

θ holds ω/(1 - β) for ω, and b = β/(d + φ) for β, so that σ² is linear in the first and the second has plain bounds.
"""

import numpy as np

from engine.compiler.views import local_matrix, local_vector
from engine.fitting.qmle.layout import D_S, ONES, RESIDUAL, SLOPES, VARIANCE, Layout, input_row, span, vectorised
from engine.fitting.qmle.sums import add_multiple, add_symmetric, clear, dot, set_affine
from engine.fitting.qmle.terms import scale_levels
from engine.kernel import Matrix, Vector, kernel
from engine.models.figarch.weights import LAGS, fill_weights, next_weight
from engine.solvers.small import small_kernel

PHI, D, B = range(3)  # from Layout.own

allocating = kernel(lean=False, compact=True)


@allocating
def variances(layout: Layout, work: Matrix, theta: Vector) -> bool:
    """Fill row VARIANCE from the residuals."""
    phi, d, share = theta[layout.own + PHI], theta[layout.own + D], theta[layout.own + B]
    weights, squares, residual = local_vector(LAGS), np.empty(LAGS + layout.nobs), span(layout, work, RESIDUAL)
    fill_weights(phi, d, share * (d + phi), weights)
    _fill_products(1.0, residual, residual, squares)
    variance = span(layout, work, VARIANCE)
    _slide(weights, squares, variance)
    add_multiple(variance, theta[layout.omega], span(layout, work, ONES))
    for index in range(layout.drivers, layout.shape):
        add_multiple(variance, theta[index], span(layout, work, input_row(layout, index)))
    return True


@allocating
def slopes(layout: Layout, work: Matrix, theta: Vector, hessian: Matrix, scoring: bool) -> None:
    """Fill the rows SLOPES, and add Σ ∂l/∂σ²·∂²σ² to the Hessian. `by_lag` is ∂l/∂λ, or its derivative in the mean."""
    residual, d_s = span(layout, work, RESIDUAL), span(layout, work, D_S)
    series, weights, by_lag = np.empty(LAGS + layout.nobs), local_matrix(4, LAGS), local_vector(LAGS)
    _fill_products(1.0, residual, residual, series)
    _slide(d_s, series, by_lag)
    _differentiate_weights(layout.own, theta, by_lag, weights, hessian, scoring)
    for index in range(layout.omega, layout.shape):
        slope = span(layout, work, SLOPES + index)
        if layout.own <= index < layout.drivers:
            _slide(weights[index - layout.own], series, slope)
        else:
            set_affine(slope, 0.0, 1.0, span(layout, work, ONES if index == layout.omega else input_row(layout, index)))
    for mean in range(layout.omega):
        regressor = span(layout, work, input_row(layout, mean))
        _fill_products(-2.0, residual, regressor, series)
        _slide(weights[3], series, span(layout, work, SLOPES + mean))
        if scoring:
            continue
        _slide(d_s, series, by_lag)
        for own in range(3):
            add_symmetric(hessian, mean, layout.own + own, dot(by_lag, weights[own]))
        for other in range(mean + 1):
            _fill_products(
                1.0 if other == mean else 2.0, regressor, span(layout, work, input_row(layout, other)), series
            )
            _slide(d_s, series, by_lag)
            add_symmetric(hessian, mean, other, dot(by_lag, weights[3]))


@small_kernel
def _differentiate_weights(
    own: int, theta: Vector, by_lag: Vector, weights: Matrix, hessian: Matrix, scoring: bool
) -> None:
    """Put ∂λ in φ, d and b in three rows and λ in the fourth, oldest lag first. Add Σ by_lag·∂²λ to the Hessian."""
    phi, d, share = theta[own + PHI], theta[own + D], theta[own + B]
    beta, beta_slope = share * (d + phi), (share, share, d + phi)
    slope, curvature = local_vector(3), local_matrix(3, 3)
    slope[PHI] = slope[D] = slope[B] = part_d = part_dd = 0.0
    clear(curvature)
    weight = part = -1.0
    for lag in range(1, LAGS + 1):
        ratio = (lag - 1.0 - d) / lag
        next_d, next_dd = part_d * ratio - part / lag, part_dd * ratio - 2.0 * part_d / lag
        for a in range(3):
            for b in range(3):
                curvature[a, b] = beta * curvature[a, b] + beta_slope[a] * slope[b] + beta_slope[b] * slope[a]
                curvature[a, b] += weight * ((a == B) != (b == B)) - part_d * (a + b == PHI + D)
                curvature[a, b] += (next_dd - phi * part_dd) * (a == D and b == D)
                hessian[own + a, own + b] += 0.0 if scoring else by_lag[LAGS - lag] * curvature[a, b]
        for a in range(3):
            slope[a] = beta * slope[a] + beta_slope[a] * weight - part * (a == PHI) + (next_d - phi * part_d) * (a == D)
            weights[a, LAGS - lag] = slope[a]
        weight, part = next_weight(phi, d, beta, lag, weight, part)
        weights[3, LAGS - lag], part_d, part_dd = weight, next_d, next_dd


@vectorised
def _fill_products(factor: float, left: Vector, right: Vector, series: Vector) -> None:
    """factor·left·right, after LAGS presample values that are its mean."""
    sample, mean = series[LAGS:], factor * dot(left, right) / left.size
    for t in range(LAGS):
        series[t] = mean
    for t in range(left.size):
        sample[t] = factor * left[t] * right[t]


@vectorised
def _slide(window: Vector, series: Vector, sums: Vector) -> None:
    """sums[i] = Σ window[k]·series[i + k]. Four at a time, as the cost lies in reading the numbers."""
    done = sums.size // 4 * 4
    for i in range(0, done, 4):
        a, b, c, d = series[i:], series[i + 1 :], series[i + 2 :], series[i + 3 :]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for k in range(window.size):
            sum_a, sum_b = sum_a + window[k] * a[k], sum_b + window[k] * b[k]
            sum_c, sum_d = sum_c + window[k] * c[k], sum_d + window[k] * d[k]
        sums[i], sums[i + 1], sums[i + 2], sums[i + 3] = sum_a, sum_b, sum_c, sum_d
    for i in range(done, sums.size):
        sums[i] = dot(window, series[i:])


@small_kernel
def to_units(layout: Layout, variance: float, theta: Vector, params: Vector, jacobian: Matrix) -> None:
    """β = b·(d + φ), and ω takes the factor 1 - β."""
    scale_levels(layout, variance, params, jacobian)
    omega, beta, share = layout.omega, layout.own + B, theta[layout.own + B]
    reach = theta[layout.own + PHI] + theta[layout.own + D]
    for index in range(layout.own, layout.drivers):
        jacobian[beta, index] = reach if index == beta else share
        jacobian[omega, index] = -params[omega] * jacobian[beta, index]
    params[beta] = share * reach
    params[omega] *= 1.0 - params[beta]
    jacobian[omega, omega] *= 1.0 - params[beta]


@allocating
def forward(layout: Layout, params: Vector, start_variance: float, residuals: Vector, variances: Vector) -> None:
    """`variances` may be longer than `residuals` by one."""
    weights, squares, sums = local_vector(LAGS), np.empty(LAGS + residuals.size), np.empty(variances.size)
    beta = params[layout.own + B]
    fill_weights(params[layout.own + PHI], params[layout.own + D], beta, weights)
    for t in range(squares.size):
        squares[t] = start_variance if t < LAGS else residuals[t - LAGS] * residuals[t - LAGS]
    _slide(weights, squares, sums)
    for t in range(variances.size):
        variances[t] += params[layout.omega] / (1.0 - beta) + sums[t]
