"""The log-likelihood of residuals under Hansen's skewed t, of which Student's t is the case λ = 0.

l = -½·log σ² + f(z), with z = ε/σ, f = K - m·G(w), G = log(1 + w²) and w = A·z + B.
"""

import math
from typing import NamedTuple

from engine.fitting.qmle.elementary import log
from engine.fitting.qmle.layout import (
    D_E,
    D_E_NU,
    D_E_SKEW,
    D_EE,
    D_ES,
    D_NU,
    D_S,
    D_S_NU,
    D_S_SKEW,
    D_SKEW,
    D_SS,
    PRECISION,
    RESIDUAL,
    T_BASE,
    VARIANCE,
    Layout,
    in_loop,
    span,
    vectorised,
)
from engine.fitting.qmle.student_constants import Constants, Jet, student_constants
from engine.fitting.qmle.sums import sum_of_logs
from engine.kernel import Matrix, Vector


class Partials(NamedTuple):
    """At one z: A, B, and the derivatives of f in w and z. Those named `_nu` are in 1/ν too, at a fixed z."""

    gain: Jet
    shift: Jet
    w: float
    ww: float
    w_nu: float
    z: float
    zz: float
    z_nu: float


@vectorised
def constants_at(layout: Layout, theta: Vector) -> Constants:
    """The density's constants at the shape parameters in θ."""
    return student_constants(theta[layout.shape], theta[layout.shape + 1] if layout.size - layout.shape > 1 else 0.0)


@vectorised
def student_loglik(layout: Layout, work: Matrix, theta: Vector) -> float:
    """Σ l over the sample."""
    constants = constants_at(layout, theta)
    residual, variance = span(layout, work, RESIDUAL), span(layout, work, VARIANCE)
    precision, base = span(layout, work, PRECISION), span(layout, work, T_BASE)
    for t in range(layout.nobs):
        inverse = 1.0 / math.sqrt(variance[t])
        z = residual[t] * inverse
        gain, shift = _side(constants, z)
        w = gain.value * z + shift.value
        precision[t], base[t] = inverse, 1.0 + w * w
    height = layout.nobs * constants.log_height.value
    work[T_BASE, 0] = logs = sum_of_logs(base)  # kept for the derivatives
    return height - 0.5 * sum_of_logs(variance) - constants.power.value * logs


@vectorised
def student_derivatives(
    layout: Layout, work: Matrix, theta: Vector, gradient: Vector, hessian: Matrix, scoring: bool
) -> None:
    """After `student_loglik`: each period's derivatives of l, and the gradient and Hessian in 1/ν.

    Row D_NU lacks the term -m'·G, which costs a log a period and is needed only in sum: see `complete_nu_scores`.
    """
    constants = constants_at(layout, theta)
    residual, precision = span(layout, work, RESIDUAL), span(layout, work, PRECISION)
    d_s, d_ss = span(layout, work, D_S), span(layout, work, D_SS)
    d_nu, d_s_nu = span(layout, work, D_NU), span(layout, work, D_S_NU)
    height, m = constants.log_height, constants.power
    slope = curvature = 0.0
    for t in range(layout.nobs):
        z, half = residual[t] * precision[t], 0.5 * precision[t] * precision[t]
        f = _partials(constants, z)
        w_nu = f.gain.nu * z + f.shift.nu
        d_s[t], d_ss[t] = -(1.0 + z * f.z) * half, (2.0 + z * (3.0 * f.z + z * f.zz)) * half * half
        d_nu[t], d_s_nu[t] = height.nu + f.w * w_nu, -z * f.z_nu * half
        slope += f.w * w_nu
        curvature += (2.0 * f.w_nu - f.ww * w_nu) * w_nu + f.w * (f.gain.nu_nu * z + f.shift.nu_nu)
    logs = work[T_BASE, 0]
    gradient[layout.shape] = layout.nobs * height.nu + slope - m.nu * logs
    hessian[layout.shape, layout.shape] = layout.nobs * height.nu_nu + curvature - m.nu_nu * logs
    if layout.omega:
        _residual_derivatives(layout, work, constants)


@vectorised
def _residual_derivatives(layout: Layout, work: Matrix, constants: Constants) -> None:
    residual, precision = span(layout, work, RESIDUAL), span(layout, work, PRECISION)
    d_e, d_ee = span(layout, work, D_E), span(layout, work, D_EE)
    d_es, d_e_nu = span(layout, work, D_ES), span(layout, work, D_E_NU)
    for t in range(layout.nobs):
        inverse = precision[t]
        z = residual[t] * inverse
        f = _partials(constants, z)
        d_e[t], d_ee[t], d_e_nu[t] = f.z * inverse, f.zz * inverse * inverse, f.z_nu * inverse
        d_es[t] = -0.5 * (f.z + z * f.zz) * inverse * inverse * inverse


@vectorised
def skewed_derivatives(
    layout: Layout, work: Matrix, theta: Vector, gradient: Vector, hessian: Matrix, scoring: bool
) -> None:
    """As `student_derivatives`, and in λ too."""
    student_derivatives(layout, work, theta, gradient, hessian, scoring)
    constants = constants_at(layout, theta)
    residual, precision = span(layout, work, RESIDUAL), span(layout, work, PRECISION)
    d_skew, d_s_skew, d_e_skew = span(layout, work, D_SKEW), span(layout, work, D_S_SKEW), span(layout, work, D_E_SKEW)
    height, nu, skew = constants.log_height, layout.shape, layout.shape + 1
    slope = cross = curvature = 0.0
    for t in range(layout.nobs):
        inverse = precision[t]
        z = residual[t] * inverse
        f = _partials(constants, z)
        w_skew = f.gain.skew * z + f.shift.skew
        z_skew = f.ww * w_skew * f.gain.value + f.w * f.gain.skew
        d_skew[t], d_e_skew[t] = height.skew + f.w * w_skew, z_skew * inverse
        d_s_skew[t] = -0.5 * z * z_skew * inverse * inverse
        slope += f.w * w_skew
        cross += f.w_nu * w_skew + f.w * (f.gain.nu_skew * z + f.shift.nu_skew)
        curvature += f.ww * w_skew * w_skew + f.w * (f.gain.skew_skew * z + f.shift.skew_skew)
    gradient[skew] = layout.nobs * height.skew + slope
    hessian[nu, skew] = hessian[skew, nu] = layout.nobs * height.nu_skew + cross
    hessian[skew, skew] = layout.nobs * height.skew_skew + curvature


@vectorised
def complete_nu_scores(layout: Layout, work: Matrix, theta: Vector) -> None:
    """Add -m'·G to row D_NU, where m' = -ν²/2."""
    d_nu, base, inverse_nu = span(layout, work, D_NU), span(layout, work, T_BASE), theta[layout.shape]
    for t in range(layout.nobs):
        d_nu[t] += 0.5 / (inverse_nu * inverse_nu) * log(base[t])


@in_loop
def _partials(constants: Constants, z: float) -> Partials:
    gain, shift = _side(constants, z)
    m, w = constants.power, gain.value * z + shift.value
    fall = 1.0 / (1.0 + w * w)
    g_w, g_ww = 2.0 * w * fall, 2.0 * (2.0 * fall - 1.0) * fall
    f_w, f_ww = -m.value * g_w, -m.value * g_ww
    f_w_nu = f_ww * (gain.nu * z + shift.nu) - m.nu * g_w
    f_z_nu = f_w_nu * gain.value + f_w * gain.nu
    return Partials(gain, shift, f_w, f_ww, f_w_nu, f_w * gain.value, f_ww * gain.value * gain.value, f_z_nu)


@in_loop
def _side(constants: Constants, z: float) -> tuple[Jet, Jet]:
    """A and B on the side of the mode where z lies."""
    if constants.left_gain.value * z + constants.left_shift.value < 0.0:
        return constants.left_gain, constants.left_shift
    return constants.right_gain, constants.right_shift
