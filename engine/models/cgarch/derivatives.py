"""The gradient and the Hessian of the exact negative log-likelihood, in one pass."""

import math

import numpy as np
from scipy.special import digamma, zeta

from engine.kernel import Matrix, Vector, kernel
from engine.models.cgarch.likelihood import LAGGED, RETURN
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.space import AR1, LEVEL, MEMORY, MU, TAIL, WEIGHT, count, slot

# What each component averages: ε², and its first and second derivatives in μ and the AR(1) slope.
SQUARE, BY_MU, BY_AR1, BY_MU_MU, BY_MU_AR1, BY_AR1_AR1 = range(6)
# The derivatives in the component's memory of the first three averages, and the second derivative of the first.
SLOPE, SLOPE_BY_MU, SLOPE_BY_AR1, BEND = range(6, 10)
DRIVERS, STATES = 6, 10


def derivatives(theta: Vector, sample: Sample, with_scores: bool = False) -> tuple[Vector, Matrix, Matrix]:
    """The gradient, the Hessian and, if asked for, the sum of the outer products of each return's gradient."""
    size = theta.size
    gradient, hessian, outer = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
    slope, bend = _constant_derivatives(theta[TAIL])
    _accumulate(theta, sample.data, slope, with_scores, gradient, hessian, outer)
    hessian[TAIL, TAIL] += sample.nobs * bend
    return gradient, hessian + np.tril(hessian, -1).T, outer + np.tril(outer, -1).T


def _constant_derivatives(tail: float) -> tuple[float, float]:
    """The derivatives in 1/ν of the t density's constant, ½·log(π(ν - 2)) + log Γ(ν/2) - log Γ((ν + 1)/2)."""
    if not tail:
        return 0.0, 0.0
    nu = 1.0 / tail
    by_nu = 0.5 * (1.0 / (nu - 2.0) + digamma(nu / 2.0) - digamma((nu + 1.0) / 2.0))
    by_nu_nu = -0.5 / (nu - 2.0) ** 2 + 0.25 * (zeta(2.0, nu / 2.0) - zeta(2.0, (nu + 1.0) / 2.0))
    return -by_nu * nu**2, by_nu_nu * nu**4 + 2.0 * by_nu * nu**3


@kernel(inline="always")
def _drivers(theta: Vector, data: Matrix, t: int) -> tuple[float, float, float, float, float, float]:
    lagged = data[LAGGED, t]
    residual = data[RETURN, t] - theta[MU] - theta[AR1] * lagged
    return residual * residual, -2.0 * residual, -2.0 * residual * lagged, 2.0, 2.0 * lagged, 2.0 * lagged * lagged


@kernel
def _misfit(ratio: float, tail: float) -> tuple[float, float, float, float, float]:
    """The derivatives of g(x, τ) in x, xx, τ, xτ and ττ, at x = ε²/σ² and τ = 1/ν.

    One return's loss is ½·log σ² + g + a constant, with g = x/2 for the normal distribution and
    ½·(1 + 1/τ)·log(1 + x·τ/(1 - 2τ)) for Student's t.
    """
    if not tail:
        return 0.5, 0.0, 0.0, 0.0, 0.0
    power, narrow = 0.5 + 0.5 / tail, 1.0 - 2.0 * tail
    wide = narrow + tail * ratio
    log_term = math.log(wide / narrow)
    log_slope = ratio / (wide * narrow)
    log_bend = log_slope * (2.0 / narrow - (ratio - 2.0) / wide)
    by_ratio = power * tail / wide
    return (
        by_ratio,
        -by_ratio * tail / wide,
        power * log_slope - 0.5 * log_term / tail**2,
        (0.5 - by_ratio * (ratio - 2.0)) / wide,
        power * log_bend - log_slope / tail**2 + log_term / tail**3,
    )


@kernel
def _accumulate(
    theta: Vector,
    data: Matrix,
    constant_slope: float,
    with_scores: bool,
    gradient: Vector,
    hessian: Matrix,
    outer: Matrix,
) -> None:
    """Add each return's terms to `gradient`, and to the lower triangles of `hessian` and `outer`.

    With h = σ², x = ε²/h, u = ∇h/h and v = ∇x = ∇ε²/h - x·u, a return's gradient is u/2 + g'·v, and its Hessian
    is (1/2 - g'x)·∇²h/h + g'·∇²ε²/h - uu'/2 + g''·vv' - g'·(uv' + vu').
    """
    size, nobs, components = theta.size, data.shape[1], count(theta)
    states, pulls, rates = np.zeros((components, STATES)), np.zeros((components, STATES)), np.zeros(components)
    u, v, score = np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(components):
        rates[i] = math.exp(-theta[slot(i, MEMORY)])
        for t in range(nobs):
            drivers = _drivers(theta, data, t)
            for j in range(DRIVERS):
                states[i, j] += drivers[j] / nobs

    for t in range(nobs):
        drivers = _drivers(theta, data, t)
        inverse = _relative_gradient(theta, states, u)
        ratio = drivers[SQUARE] * inverse
        by_x, by_xx, by_tail, by_x_tail, by_tail_tail = _misfit(ratio, theta[TAIL])
        for a in range(size):
            v[a] = -ratio * u[a]
        v[MU] += drivers[BY_MU] * inverse
        v[AR1] += drivers[BY_AR1] * inverse
        score[TAIL] = by_tail + constant_slope

        for a in range(size):
            if a != TAIL:
                score[a] = 0.5 * u[a] + by_x * v[a]
                hessian[max(a, TAIL), min(a, TAIL)] += by_x_tail * v[a]
            gradient[a] += score[a]
            on_u, on_v = -0.5 * u[a] - by_x * v[a], by_xx * v[a] - by_x * u[a]
            for b in range(a + 1):
                hessian[a, b] += on_u * u[b] + on_v * v[b]
            for b in range(a + 1 if with_scores else 0):
                outer[a, b] += score[a] * score[b]
        hessian[TAIL, TAIL] += by_tail_tail
        hessian[MU, MU] += by_x * inverse * drivers[BY_MU_MU]
        hessian[AR1, MU] += by_x * inverse * drivers[BY_MU_AR1]
        hessian[AR1, AR1] += by_x * inverse * drivers[BY_AR1_AR1]

        by_variance = (0.5 - by_x * ratio) * inverse
        for i in range(components):
            for j in range(STATES):
                pulls[i, j] += by_variance * states[i, j]
            _advance(states, i, rates[i], drivers)
    _add_variance_curvature(theta, pulls, hessian)


@kernel(inline="always")
def _relative_gradient(theta: Vector, states: Matrix, u: Vector) -> float:
    """Fill `u` with ∇σ²/σ², for σ² = level + Σ weight_i·m_i. Returns 1/σ²."""
    variance, by_mu, by_ar1 = theta[LEVEL], 0.0, 0.0
    for i in range(states.shape[0]):
        weight = theta[slot(i, WEIGHT)]
        variance += weight * states[i, SQUARE]
        by_mu += weight * states[i, BY_MU]
        by_ar1 += weight * states[i, BY_AR1]
    inverse = 1.0 / variance
    u[MU], u[AR1], u[LEVEL] = by_mu * inverse, by_ar1 * inverse, inverse
    for i in range(states.shape[0]):
        u[slot(i, WEIGHT)] = states[i, SQUARE] * inverse
        u[slot(i, MEMORY)] = theta[slot(i, WEIGHT)] * states[i, SLOPE] * inverse
    return inverse


@kernel(inline="always")
def _advance(states: Matrix, i: int, rate: float, drivers: tuple[float, ...]) -> None:
    """m[t+1] = m[t] + k·(ε²[t] - m[t]) with k = exp(-memory), and likewise for its derivatives."""
    states[i, BEND] += rate * (drivers[SQUARE] - states[i, SQUARE] + 2.0 * states[i, SLOPE] - states[i, BEND])
    for j in range(BEND - SLOPE):
        states[i, SLOPE + j] -= rate * (drivers[j] - states[i, j] + states[i, SLOPE + j])
    for j in range(DRIVERS):
        states[i, j] += rate * (drivers[j] - states[i, j])


@kernel
def _add_variance_curvature(theta: Vector, pulls: Matrix, hessian: Matrix) -> None:
    """Add Σ ∂loss/∂σ²[t]·∇²σ²[t], given `pulls`, the sum of ∂loss/∂σ²[t] times each state."""
    for i in range(count(theta)):
        weight, memory = slot(i, WEIGHT), slot(i, MEMORY)
        hessian[MU, MU] += theta[weight] * pulls[i, BY_MU_MU]
        hessian[AR1, MU] += theta[weight] * pulls[i, BY_MU_AR1]
        hessian[AR1, AR1] += theta[weight] * pulls[i, BY_AR1_AR1]
        hessian[weight, MU] += pulls[i, BY_MU]
        hessian[weight, AR1] += pulls[i, BY_AR1]
        hessian[memory, MU] += theta[weight] * pulls[i, SLOPE_BY_MU]
        hessian[memory, AR1] += theta[weight] * pulls[i, SLOPE_BY_AR1]
        hessian[memory, weight] += pulls[i, SLOPE]
        hessian[memory, memory] += theta[weight] * pulls[i, BEND]
