"""The log-likelihood of residuals under the generalised error distribution (Nelson, 1991).

l = K - ½·log σ² - g, with g = exp(u) = (C·|z|)^ν and z = ε/σ. With η = 1/ν, log C = ½·(log Γ(3η) - log Γ(η)), and
K = log C - log(2η) - log Γ(η). Row T_BASE holds u, and row PRECISION holds g.
"""

import math

from engine.fitting.qmle.elementary import exp, log
from engine.fitting.qmle.layout import (
    D_E,
    D_E_NU,
    D_EE,
    D_ES,
    D_NU,
    D_S,
    D_S_NU,
    D_SS,
    PRECISION,
    RESIDUAL,
    T_BASE,
    VARIANCE,
    Layout,
    span,
    vectorised,
)
from engine.fitting.qmle.sums import sum_of_logs
from engine.kernel import Matrix, Vector
from engine.solvers.small import small_kernel

TINY = 1e-24
"""Added to ε², since the curvature at zero is infinite for a ν below 2."""


@vectorised
def ged_loglik(layout: Layout, work: Matrix, theta: Vector) -> float:
    """Σ l over the sample."""
    residual, variance = span(layout, work, RESIDUAL), span(layout, work, VARIANCE)
    exponent, power, eta = span(layout, work, T_BASE), span(layout, work, PRECISION), theta[layout.shape]
    log_c, total = 0.5 * (math.lgamma(3.0 * eta) - math.lgamma(eta)), 0.0
    for t in range(layout.nobs):
        exponent[t] = (0.5 * log((residual[t] * residual[t] + TINY) / variance[t]) + log_c) / eta
    for t in range(layout.nobs):
        power[t] = g = exp(exponent[t])
        total += g
    return layout.nobs * (log_c - math.log(2.0 * eta) - math.lgamma(eta)) - 0.5 * sum_of_logs(variance) - total


@vectorised
def ged_derivatives(
    layout: Layout, work: Matrix, theta: Vector, gradient: Vector, hessian: Matrix, scoring: bool
) -> None:
    """After `ged_loglik`: each period's derivatives of l, and the gradient and Hessian in η."""
    residual, variance = span(layout, work, RESIDUAL), span(layout, work, VARIANCE)
    exponent, power = span(layout, work, T_BASE), span(layout, work, PRECISION)
    nu = 1.0 / theta[layout.shape]
    (psi, psi_slope), (psi_three, psi_three_slope) = _polygammas(1.0 / nu), _polygammas(3.0 / nu)
    c_slope, c_curvature = 1.5 * psi_three - 0.5 * psi, 4.5 * psi_three_slope - 0.5 * psi_slope
    d_s, d_ss = span(layout, work, D_S), span(layout, work, D_SS)
    d_nu, d_s_nu = span(layout, work, D_NU), span(layout, work, D_S_NU)
    slope = curvature = 0.0
    for t in range(layout.nobs):
        g, half, u_slope = power[t], 0.5 / variance[t], nu * (c_slope - exponent[t])
        d_s[t], d_ss[t] = (nu * g - 1.0) * half, (2.0 - nu * g * (2.0 + nu)) * half * half
        d_nu[t] = score = c_slope - nu - psi - g * u_slope
        d_s_nu[t] = nu * g * (u_slope - nu) * half
        slope += score
        curvature -= g * (u_slope * (u_slope - 2.0 * nu) + nu * c_curvature)
    gradient[layout.shape] = slope
    hessian[layout.shape, layout.shape] = layout.nobs * (c_curvature + nu * nu - psi_slope) + curvature
    if layout.omega:
        d_e, d_ee = span(layout, work, D_E), span(layout, work, D_EE)
        d_es, d_e_nu = span(layout, work, D_ES), span(layout, work, D_E_NU)
        for t in range(layout.nobs):
            bend = -nu * power[t] / (residual[t] * residual[t] + TINY)
            pull = bend * residual[t]
            d_e[t], d_ee[t], d_es[t] = pull, (nu - 1.0) * bend, -0.5 * nu * pull / variance[t]
            d_e_nu[t] = pull * nu * (c_slope - exponent[t] - 1.0)


@small_kernel
def _polygammas(x: float) -> tuple[float, float]:
    """The first two derivatives of log Γ, from their asymptotic series, after stepping up to where those are exact."""
    first = second = 0.0
    while x < 20.0:
        first, second, x = first - 1.0 / x, second + 1.0 / (x * x), x + 1.0
    r = 1.0 / (x * x)
    first += math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
    return first, second + 0.5 * r + (1.0 + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r / 30)))) / x
