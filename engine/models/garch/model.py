"""The constraints, starts and long run of GARCH, GJR and IGARCH.

GJR's shares are α/2 and (α + γ)/2, so that α ≥ 0 and α + γ ≥ 0 are plain bounds. Variance targeting takes ω out of the
free coordinates, and IGARCH the last β.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.fitting.options import whole_number
from engine.fitting.qmle.family import Estimates, Family, Recursion, Regime
from engine.fitting.qmle.layout import MAX_ORDER, Layout
from engine.fitting.qmle.model import QmleModel
from engine.fitting.qmle.space import MIN_OMEGA, Draft
from engine.fitting.qmle.spec import Spec
from engine.fitting.result import Fit
from engine.kernel import Matrix, Vector
from engine.models.garch.recursion import forward, slopes, target_errors, to_units, variances
from engine.solvers.region import TOUCH


class Garch(Family):
    name = "garch"
    recursion = Recursion(variances, slopes, to_units, forward)
    options = ("p", "q", "variance_targeting")
    scoring = True

    def constrain(self, spec: Spec, layout: Layout, draft: Draft) -> None:
        draft.lower[layout.omega] = MIN_OMEGA
        draft.share(range(layout.alpha, layout.own))
        if spec.targeting:
            draft.fix(layout.omega, 1.0, less_shares=True)

    def start(self, spec: Spec, layout: Layout, theta: Vector, lags: slice, regime: Regime) -> None:
        response, persistence, level, _ = regime
        alphas, betas = theta[layout.alpha : layout.gamma][lags], theta[layout.beta : layout.own][lags]
        theta[layout.omega] = (1.0 - (persistence if spec.q else response)) * level
        alphas[:], betas[:] = response / alphas.size, (persistence - response) / max(betas.size, 1)

    def persistence(self, fitted: Estimates) -> float:
        """Σα + ½Σγ + Σβ."""
        layout, params = fitted.layout, fitted.params.tolist()
        shocks = sum(params[layout.alpha : layout.gamma]) + sum(params[layout.gamma : layout.beta]) / 2.0
        return sum(params[layout.beta : layout.own], shocks)

    def long_run_variance(self, fitted: Estimates, persistence: float) -> float:
        return (float(fitted.params[fitted.layout.omega]) + fitted.push) / (1.0 - persistence)

    def fill_target_errors(self, layout: Layout, work: Matrix, theta: Vector) -> bool:
        target_errors(layout, work, theta)
        return True


class Gjr(Garch):
    name = "gjr"
    asymmetric = True

    def constrain(self, spec: Spec, layout: Layout, draft: Draft) -> None:
        for alpha in range(layout.alpha, layout.gamma):
            gamma = alpha + spec.p
            draft.basis[alpha, alpha], draft.basis[gamma, alpha], draft.basis[gamma, gamma] = 2.0, -2.0, 2.0
        super().constrain(spec, layout, draft)

    def binding(self, fit: Fit, layout: Layout, theta: Vector) -> list[str]:
        sums = theta[layout.alpha : layout.gamma] + theta[layout.gamma : layout.beta]
        zeros = [f"alpha{lag} + gamma{lag} = 0" for lag, total in enumerate(sums.tolist(), 1) if abs(total) < TOUCH]
        return super().binding(fit, layout, theta) + zeros


class Igarch(Garch):
    name = "igarch"
    capped = False

    def read_options(self, spec: Spec, options: Mapping[str, Any]) -> Spec:
        whole_number("q", options.get("q", 1), 1, MAX_ORDER)
        if spec.targeting:
            raise ValueError("variance_targeting does not apply to igarch, which has no long-run variance")
        return super().read_options(spec, options)

    def suits(self, options: Mapping[str, Any]) -> bool:
        return not options.get("variance_targeting") and options.get("q") != 0

    def constrain(self, spec: Spec, layout: Layout, draft: Draft) -> None:
        draft.lower[layout.omega], draft.cap = MIN_OMEGA, 1.0
        draft.share(range(layout.alpha, layout.own - 1))
        draft.fix(layout.own - 1, 1.0, less_shares=True)

    def start(self, spec: Spec, layout: Layout, theta: Vector, lags: slice, regime: Regime) -> None:
        super().start(spec, layout, theta, lags, regime)
        theta[layout.omega] = regime.response**2 * regime.level

    def persistence(self, fitted: Estimates) -> float:
        return 1.0

    def first_box(self, spec: Spec, layout: Layout, low: Vector, high: Vector, first: int, stop: int) -> None:
        super().first_box(spec._replace(q=spec.q - 1), layout, low, high, first, stop)
        if stop == first + 1:
            low[first], high[first] = -1.5, 0.0

    def omega_at(self, z: Any, persistence: Any) -> Any:
        return MIN_OMEGA + 0.02 * np.exp(z)


GARCH, GJR, IGARCH = QmleModel(Garch()), QmleModel(Gjr()), QmleModel(Igarch())
