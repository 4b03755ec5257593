"""The constraints, starts and long run of EGARCH. Its shares are the β."""

import math
from typing import Any

import numpy as np

from engine.fitting.qmle.family import Estimates, Family, Recursion, Regime
from engine.fitting.qmle.layout import Layout
from engine.fitting.qmle.model import QmleModel
from engine.fitting.qmle.space import Draft
from engine.fitting.qmle.spec import Spec
from engine.fitting.result import Fit
from engine.kernel import Vector
from engine.models.egarch.means import Egarch
from engine.models.egarch.recursion import forward, slopes, to_units, variances


class EgarchFamily(Family):
    name = "egarch"
    recursion = Recursion(variances, slopes, to_units, forward)
    options = ("p", "q", "variance_targeting")
    asymmetric = logarithmic = slopes_of_logs = kinked = True

    def constrain(self, spec: Spec, layout: Layout, draft: Draft) -> None:
        draft.share(range(layout.beta, layout.own))
        if spec.p == 1:
            draft.lower[layout.alpha] = 0.0  # a large shock would otherwise lower the variance, which feeds on itself
        if spec.targeting:
            draft.fix(layout.omega, 0.0)

    def start(self, spec: Spec, layout: Layout, theta: Vector, lags: slice, regime: Regime) -> None:
        response, persistence, level, _ = regime
        alphas, betas = theta[layout.alpha : layout.gamma][lags], theta[layout.beta : layout.own][lags]
        theta[layout.omega] = (1.0 - persistence) * np.log(level)
        alphas[:], betas[:] = min(1.5 * response, 0.5) / alphas.size, persistence / max(betas.size, 1)

    def from_units(self, layout: Layout, variance: float, theta: Vector) -> None:
        theta[layout.omega] -= (1.0 - theta[layout.beta : layout.own].sum()) * math.log(variance)

    def persistence(self, fitted: Estimates) -> float:
        """Σβ."""
        return sum(fitted.params[fitted.layout.beta : fitted.layout.own].tolist(), 0.0)

    def long_run_variance(self, fitted: Estimates, persistence: float) -> float | None:
        return _egarch(fitted).long_run_variance()

    def forecast(self, fitted: Estimates, residuals: Vector, pushes: Vector) -> Vector:
        path = super().forecast(fitted, residuals, pushes)
        with np.errstate(divide="ignore"):
            return _egarch(fitted).mean_path(np.log(path)) if path.size > 1 else path

    def first_box(self, spec: Spec, layout: Layout, low: Vector, high: Vector, first: int, stop: int) -> None:
        high[first - 2 * spec.p], low[first - spec.p], high[first - spec.p] = 0.4, -0.2, 0.2
        low[first + 1 : stop], high[first + 1 : stop] = -1.0, 2.0

    def omega_at(self, z: Any, persistence: Any) -> Any:
        return (1.0 - persistence) * z

    def overshoots(self, fit: Fit) -> str | None:
        if fit.forecast(1)[0] > 4.0 * (fit.residuals**2 * fit.variance).max():
            return "egarch overshoots after a large shock: its next volatility is over twice any return; try gjr"
        return None


def _egarch(fitted: Estimates) -> Egarch:
    layout, params = fitted.layout, fitted.params
    _, alphas, gammas, betas, _ = np.split(params, [layout.alpha, layout.gamma, layout.beta, layout.own])
    return Egarch(float(params[layout.omega]) + fitted.push, alphas, gammas, betas, fitted.noise, fitted.start_variance)


EGARCH = QmleModel(EgarchFamily())
