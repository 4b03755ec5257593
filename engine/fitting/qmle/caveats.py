"""What a user must be told about a fit, in words."""

import math

import numpy as np

from engine.fitting.qmle.densities import DENSITIES, MAX_NU, MIN_NU
from engine.fitting.qmle.family import Family
from engine.fitting.qmle.layout import Layout
from engine.fitting.result import Fit
from engine.kernel import Vector

# Shares of the sample's variance.
COLLAPSED = 1e-6
SUSPECT = 1e-3
INFLATED = 2.0
RUNAWAY = 100.0

LONG_HORIZON = 1000
HEAVY_NU = 4.0


def binding_constraints(fit: Fit, family: Family, layout: Layout, theta: Vector) -> list[str]:
    """The constraints that a fit lies on, in words."""
    found = family.binding(fit, layout, theta)
    for name, ends in DENSITIES[fit.dist].ranges.items():
        if any(math.isclose(fit.params[name], end) for end in ends):
            found.append(f"{name} = {fit.params[name]:g}")
    if family.capped and fit.half_life is None:
        found.append("persistence = 1")
    return found


def has_collapsed(fit: Fit) -> bool:
    """Whether the variance all but vanishes somewhere.

    At returns of exactly zero the likelihood grows without limit as the variance falls, and a t charges little for the
    other returns. The result is the true maximum, but no model of risk.
    """
    return fit.least_forecast > 0.0 or bool(fit.variance.min() < COLLAPSED * (fit.start_variance or 0.0))


def runs_away(fit: Fit) -> bool:
    """Whether forecasts climb far above both the sample's variance and the next one."""
    ordinary = fit.start_variance or 0.0
    if fit.long_run_variance is not None and fit.long_run_variance < RUNAWAY * ordinary:
        return False
    path = fit.forecast(LONG_HORIZON)
    return bool(path[-1] > RUNAWAY * max(ordinary, path[0]))


def _inflation(fit: Fit) -> float:
    """The model's variance over the squared residuals: in all, or period by period, whichever is more."""
    return max(float(fit.variance.mean()) / (fit.start_variance or math.inf), 1.0 / float(np.mean(fit.residuals**2)))


def fit_warnings(fit: Fit, family: Family) -> list[str]:
    """Reasons to doubt a fit's numbers."""
    warnings = []
    if fit.status == "fallback":
        warnings.append("the solver did not converge: the estimates and their standard errors are approximate")
    if math.isclose(fit.params.get("nu", MAX_NU), MIN_NU):
        warnings.append("nu is at its floor: the tails are too heavy for the variance to mean much")
    elif fit.params.get("nu", MAX_NU) < HEAVY_NU and (times := _inflation(fit)) > INFLATED:
        warnings.append(
            f"nu is {fit.params['nu']:.3g}, so most of the variance lies in tails that the sample does not show: the "
            f"model's is {times:.2g} times that of the returns. Go by VaR and ES, or use dist normal for a variance"
        )
    if (fit.status != "converged" or family.logarithmic) and has_collapsed(fit):
        advice = "" if fit.dist == "normal" else "; dist normal is less prone to this"
        warnings.append(f"the variance collapses, as stale prices make it do, so VaR may be far too low{advice}")
    elif (share := float(fit.variance[-1]) / (fit.start_variance or 1.0)) < SUSPECT:
        warnings.append(f"the latest variance is {share:.1g} of the sample's: look for stale prices or a bad print")
    warnings += family.doubts(fit)
    if overshoot := family.overshoots(fit):
        warnings.append(overshoot)
    if runs_away(fit):
        warnings.append(
            f"forecasts grow over {RUNAWAY:g}-fold within {LONG_HORIZON:,} periods, as shocks hardly fade: "
            "trust only short horizons"
        )
    return warnings
