"""The constraints, starts and forecasts of APARCH. Its shares are the β, and the α times a weight."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.fitting.options import number
from engine.fitting.qmle.family import Estimates, Family, Recursion, Regime
from engine.fitting.qmle.layout import Layout
from engine.fitting.qmle.model import QmleModel
from engine.fitting.qmle.space import MAX_PERSISTENCE, MIN_OMEGA, Draft
from engine.fitting.qmle.spec import Spec
from engine.fitting.result import Fit
from engine.kernel import Vector
from engine.models.aparch.means import Aparch
from engine.models.aparch.recursion import forward, slopes, to_units, variances
from engine.models.aparch.stream import MAX_POWER, MIN_POWER, SHOCK_WEIGHT
from engine.solvers.region import TOUCH

MAX_GAMMA = 0.9997
FIRST_POWER = 1.3
SPIKY_POWER, DOUBTFUL_POWER = 0.6, 0.3


class AparchFamily(Family):
    """`Spec.own` holds the power, if that is given."""

    name = "aparch"
    recursion = Recursion(variances, slopes, to_units, forward)
    options = ("p", "q", "power")
    own_names = ("delta",)
    asymmetric = slopes_of_logs = rough = True
    capped = False

    def read_options(self, spec: Spec, options: Mapping[str, Any]) -> Spec:
        own = (number("power", options["power"], MIN_POWER, MAX_POWER),) if "power" in options else ()
        return super().read_options(spec, options)._replace(own=own)

    def options_like(self, params: Mapping[str, float]) -> dict[str, Any]:
        """A round δ inside its range was given, not estimated."""
        delta = params["delta"]
        given = round(delta, 4) == delta and MIN_POWER < delta < MAX_POWER
        return super().options_like(params) | ({"power": delta} if given else {})

    def constrain(self, spec: Spec, layout: Layout, draft: Draft) -> None:
        alphas = range(layout.alpha, layout.gamma)
        draft.lower[layout.omega], draft.basis[alphas, alphas] = MIN_OMEGA, 1.0 / _shock_weight(spec)
        draft.share(alphas, range(layout.beta, layout.own))
        draft.lower[layout.gamma : layout.beta], draft.upper[layout.gamma : layout.beta] = -MAX_GAMMA, MAX_GAMMA
        draft.lower[layout.own], draft.upper[layout.own] = MIN_POWER, MAX_POWER
        if spec.own:
            draft.fix(layout.own, spec.own[0])

    def start(self, spec: Spec, layout: Layout, theta: Vector, lags: slice, regime: Regime) -> None:
        response, persistence, level, _ = regime
        theta[layout.own] = delta = spec.own[0] if spec.own else FIRST_POWER
        alphas, betas = theta[layout.alpha : layout.gamma][lags], theta[layout.beta : layout.own][lags]
        theta[layout.omega] = (1.0 - (persistence if spec.q else response)) * level ** (delta / 2.0)
        alphas[:], betas[:] = response / alphas.size, (persistence - response) / max(betas.size, 1)

    def from_units(self, layout: Layout, variance: float, theta: Vector) -> None:
        super().from_units(layout, variance ** (theta[layout.own] / 2.0), theta)

    def persistence(self, fitted: Estimates) -> float:
        return _aparch(fitted).persistence

    def long_run_variance(self, fitted: Estimates, persistence: float) -> float | None:
        return _aparch(fitted).long_run_variance(float(fitted.params[fitted.layout.omega]) + fitted.push)

    def forecast(self, fitted: Estimates, residuals: Vector, pushes: Vector) -> Vector:
        known = self.variances(fitted, residuals, pushes[: residuals.size + 1])
        if pushes.size == known.size:
            return known[-1:]
        (alphas, gammas, betas, delta), levels = (
            _blocks(fitted),
            pushes[known.size :] + fitted.params[fitted.layout.omega],
        )
        for ahead in range(min(levels.size, max(alphas.size, betas.size) - 1)):  # what the sample's last periods add
            past = residuals[::-1][: max(alphas.size - ahead - 1, 0)]
            levels[ahead] += alphas[ahead + 1 :] @ (np.abs(past) - gammas[ahead + 1 :] * past) ** delta
            levels[ahead] += betas[ahead + 1 :] @ known[-2::-1][: max(betas.size - ahead - 1, 0)] ** (delta / 2.0)
        return _aparch(fitted).mean_path(known[-1], levels.tolist())

    def has_spikes(self, layout: Layout, theta: Vector) -> bool:
        return bool(theta[layout.own] < SPIKY_POWER)

    def doubts(self, fit: Fit) -> list[str]:
        if (delta := fit.params["delta"]) >= DOUBTFUL_POWER:
            return []
        return [f"delta is {delta:.2g}, so the returns nearest the mean sway the fit unduly: set power to 1 or 2"]

    def binding(self, fit: Fit, layout: Layout, theta: Vector) -> list[str]:
        ends = {name: (MAX_GAMMA,) for name in fit.params if name.startswith("gamma")}
        found = super().binding(fit, layout, theta) + [
            f"{name} = {fit.params[name]:g}"
            for name, values in (ends | {"delta": (MIN_POWER, MAX_POWER)}).items()
            if abs(fit.params[name]) in values
        ]
        alpha, beta = theta[layout.alpha : layout.gamma].sum(), theta[layout.beta : layout.own].sum()
        if any(math.isclose(w * alpha + beta, MAX_PERSISTENCE, rel_tol=10 * TOUCH) for w in (SHOCK_WEIGHT, 1.0)):
            found.append("alpha and beta are at their joint cap")
        return found


def _shock_weight(spec: Spec) -> float:
    return 1.0 if spec.own and spec.own[0] >= 2.0 else SHOCK_WEIGHT


def _blocks(fitted: Estimates) -> tuple[Vector, Vector, Vector, float]:
    layout, params = fitted.layout, fitted.params
    _, alphas, gammas, betas, rest = np.split(params, [layout.alpha, layout.gamma, layout.beta, layout.own])
    return alphas, gammas, betas, float(rest[0])


def _aparch(fitted: Estimates) -> Aparch:
    return Aparch(*_blocks(fitted), fitted.noise)


APARCH = QmleModel(AparchFamily())
