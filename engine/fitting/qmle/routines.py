"""The kernels that a family and a density each supply.

They are called by address. So the shared kernels name no model, and a fit compiles only the ones that it runs.
"""

from typing import NamedTuple

from numba import boolean, float64, typeof, void

from engine.compiler.hooks import MATRIX, VECTOR, Hook
from engine.fitting.qmle.layout import Layout

_LAYOUT = typeof(Layout(*[0] * len(Layout._fields)))

VARIANCES = Hook(boolean(_LAYOUT, MATRIX, VECTOR))
"""(layout, work, θ): fill row VARIANCE from the residuals. False if the recursion runs away.

The presample value of row SHOCK is NaN after new returns are loaded, so a family can keep what depends on them alone.
"""

RECURSION_SLOPES = Hook(void(_LAYOUT, MATRIX, VECTOR, MATRIX, boolean))
"""(layout, work, θ, hessian, scoring): fill the rows SLOPES, and add Σ ∂l[t]/∂s·∂²s[t] to the Hessian.

The terms that come of β multiplying a past s are added by the caller, from row ADJOINT.
"""

TO_UNITS = Hook(void(_LAYOUT, float64, VECTOR, VECTOR, MATRIX))
"""(layout, v, θ, params, ∂params/∂θ): mend the last two, which start as θ and 1, for returns of variance v."""

FORWARD = Hook(void(_LAYOUT, VECTOR, float64, VECTOR, VECTOR))
"""(layout, params, start variance, residuals, variances): the variance of each residual, in the caller's units.

`variances` comes holding the terms of the variance's regressors.
"""

LOGLIK = Hook(float64(_LAYOUT, MATRIX, VECTOR))
"""(layout, work, θ): Σ l, from the rows RESIDUAL and VARIANCE."""

DENSITY_SLOPES = Hook(void(_LAYOUT, MATRIX, VECTOR, VECTOR, MATRIX, boolean))
"""(layout, work, θ, gradient, hessian, scoring): fill the rows D_, and the derivatives in the density's parameters."""

SCORES = Hook(void(_LAYOUT, MATRIX, VECTOR))
"""(layout, work, θ): add to the rows D_NU what only standard errors need."""

# A kernel cannot reach into an object.
call_variances, call_recursion_slopes = VARIANCES.call, RECURSION_SLOPES.call
call_to_units, call_forward = TO_UNITS.call, FORWARD.call
call_loglik, call_density_slopes, call_scores = LOGLIK.call, DENSITY_SLOPES.call, SCORES.call


class Routines(NamedTuple):
    """The addresses of one model's kernels. `scores` may be 0.

    `scoring` is 1 if there is an expected Hessian, and `rough` if the curvature has no bound where a residual is zero.
    """

    variances: int
    recursion_slopes: int
    to_units: int
    loglik: int
    density_slopes: int
    scores: int
    scoring: int
    rough: int
