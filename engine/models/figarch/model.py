"""The constraints, starts and forecasts of FIGARCH. Its shares are 2φ and d, which with β ≤ d + φ keep every λ ≥ 0."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.fitting.qmle.family import Estimates, Family, Recursion, Regime
from engine.fitting.qmle.layout import Layout
from engine.fitting.qmle.model import QmleModel
from engine.fitting.qmle.space import MAX_PERSISTENCE, MIN_OMEGA, Draft
from engine.fitting.qmle.spec import Spec
from engine.fitting.result import Fit
from engine.kernel import Vector
from engine.models.figarch.recursion import PHI, B, D, forward, slopes, to_units, variances
from engine.models.figarch.weights import LAGS, Figarch
from engine.solvers.region import TOUCH


class FigarchFamily(Family):
    name = "figarch"
    recursion = Recursion(variances, slopes, to_units, forward)
    options = ()
    own_names = ("phi", "d", "beta")
    scoring = True
    capped = False

    def read_options(self, spec: Spec, options: Mapping[str, Any]) -> Spec:
        return spec._replace(p=0, q=0)

    def options_like(self, params: Mapping[str, float]) -> dict[str, Any]:
        return {}

    def constrain(self, spec: Spec, layout: Layout, draft: Draft) -> None:
        draft.lower[layout.omega], draft.basis[layout.own + PHI, layout.own + PHI] = MIN_OMEGA, 0.5
        draft.share(range(layout.own + PHI, layout.own + B))
        draft.lower[layout.own + B], draft.upper[layout.own + B] = 0.0, 1.0

    def start(self, spec: Spec, layout: Layout, theta: Vector, lags: slice, regime: Regime) -> None:
        """The first lag has the regime's response, and d grows with its persistence."""
        response, persistence, level, _ = regime
        d = 0.9 if persistence > 0.992 else 0.45 * persistence**4
        phi = min(max(0.15, response), 0.45 * (1.0 - d))
        theta[layout.own : layout.drivers] = phi, d, max(1.0 - response / (d + phi), 0.0)
        theta[layout.omega] = level * max(LAGS**-d, 0.05)

    def from_units(self, layout: Layout, variance: float, theta: Vector) -> None:
        super().from_units(layout, variance, theta)
        phi, d, beta = theta[layout.own : layout.drivers]
        theta[layout.omega] /= 1.0 - beta
        theta[layout.own + B] = beta / (d + phi) if d + phi else 0.0

    def persistence(self, fitted: Estimates) -> float:
        return _figarch(fitted).persistence()

    def long_run_variance(self, fitted: Estimates, persistence: float) -> float | None:
        return _figarch(fitted).long_run_variance(_level(fitted) + fitted.push)

    def forecast(self, fitted: Estimates, residuals: Vector, pushes: Vector) -> Vector:
        squares = np.append(np.full(LAGS, fitted.start_variance), residuals[-LAGS:] ** 2)[-LAGS:]
        return _figarch(fitted).mean_path(squares, _level(fitted) + pushes[residuals.size :])

    def first_box(self, spec: Spec, layout: Layout, low: Vector, high: Vector, first: int, stop: int) -> None:
        low[first:stop], high[first:stop] = -0.5, 3.0

    def binding(self, fit: Fit, layout: Layout, theta: Vector) -> list[str]:
        phi, d, share = (theta[layout.own + index] for index in (PHI, D, B))
        edges = {"phi = 0": phi, "d = 0": d, "beta = d + phi": 1.0 - share}
        edges["phi = (1 - d)/2"] = MAX_PERSISTENCE - 2.0 * phi - d
        return super().binding(fit, layout, theta) + [edge for edge, room in edges.items() if room < 2.0 * TOUCH]


def _figarch(fitted: Estimates) -> Figarch:
    return Figarch(*fitted.params[fitted.layout.own : fitted.layout.drivers])


def _level(fitted: Estimates) -> float:
    return float(fitted.params[fitted.layout.omega] / (1.0 - fitted.params[fitted.layout.own + B]))


FIGARCH = QmleModel(FigarchFamily())
