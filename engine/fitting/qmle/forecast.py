"""Forecasts of a fitted GARCH-type model, in the caller's units."""

import math
from dataclasses import dataclass

import numpy as np

from engine.control import Control
from engine.fitting.qmle.layout import PAD, SLOPES, VARIANCE, Layout, span
from engine.fitting.qmle.problem import Problem
from engine.fitting.qmle.scaling import to_params
from engine.fitting.qmle.spec import Spec, parameter_names
from engine.kernel import Vector, kernel
from engine.models.egarch.means import LOG_RANGE, MEAN_SIZE, Egarch


@kernel
def run_forward(
    layout: Layout, params: Vector, start_variance: float, returns: Vector, means: Vector, variances: Vector
) -> None:
    """Fill in the mean and variance of each return, forecast before it. Under AR(1) the first return only conditions.

    `variances` may be longer than `means`: it then goes on with each shock at its mean under the normal.
    """
    state, size, signed = np.empty(PAD + variances.size), np.empty(PAD + variances.size), np.empty(PAD + variances.size)
    first, centre = returns.size - means.size, math.log(start_variance)
    for t in range(PAD):
        state[t], size[t] = (centre, 0.0) if layout.exponential else (start_variance, start_variance)
        signed[t] = size[t] / 2.0
    for t in range(variances.size):
        now, value = PAD + t, params[layout.omega]
        for i in range(layout.gamma - layout.alpha):
            value += params[layout.alpha + i] * size[now - 1 - i]
        for i in range(layout.beta - layout.gamma):
            value += params[layout.gamma + i] * signed[now - 1 - i]
        for j in range(layout.shape - layout.beta):
            value += params[layout.beta + j] * state[now - 1 - j]
        if layout.exponential and t <= means.size:
            value = min(max(value, centre - LOG_RANGE), centre + LOG_RANGE)
        state[now], variances[t] = value, math.exp(value) if layout.exponential else value
        if t >= means.size:
            size[now], signed[now] = (0.0, 0.0) if layout.exponential else (value, value / 2.0)
            continue
        means[t] = (params[0] if layout.omega else 0.0) + (params[1] * returns[t] if first else 0.0)
        residual = returns[first + t] - means[t]
        if layout.exponential:
            signed[now] = residual / math.sqrt(variances[t])
            size[now] = abs(signed[now]) - MEAN_SIZE
        else:
            size[now] = residual * residual
            signed[now] = size[now] * (residual < 0.0)


@dataclass
class QmleForecaster:
    """A model's parameters, with the sample that they were fitted to."""

    spec: Spec
    layout: Layout
    point: Vector
    params: Vector
    start_variance: float
    returns: Vector

    def forecast(self, horizon: int) -> Vector:
        """The expected variances of the next `horizon` periods."""
        path = self._run(self.returns, horizon)[1]
        if self.layout.exponential and horizon > 1:
            with np.errstate(divide="ignore"):
                return self._egarch().mean_path(np.log(path))
        return path

    def filter(self, later_returns: Vector) -> tuple[Vector, Vector]:
        """The mean and the variance of each later return, forecast before it."""
        return self._run(np.concatenate([self.returns, later_returns]), 0)

    def persistence(self) -> float:
        """Σα + ½Σγ + Σβ, or Σβ in EGARCH."""
        layout, params = self.layout, self.params.tolist()
        if self.spec.model == "igarch":
            return 1.0
        shocks = sum(params[layout.alpha : layout.gamma]) + sum(params[layout.gamma : layout.beta]) / 2.0
        return sum(params[layout.beta : layout.shape], 0.0 if layout.exponential else shocks)

    def long_run_variance(self, persistence: float) -> float | None:
        """The limit of the forecasts, for a persistence below 1."""
        if self.layout.exponential:
            return self._egarch().long_run_variance()
        return float(self.params[self.layout.omega]) / (1.0 - persistence)

    def sensitivities(self) -> dict[str, dict[str, float | None]]:
        """For each parameter θ, (θ/LL)·∂LL/∂θ and the derivative of the mean variance (Sundström, eq. 52 and 53)."""
        layout, problem = self.layout, Problem(self.spec, self.returns, Control())
        scale, work = problem.scale, problem.work
        loglik = problem.derivatives(self.point)[0] - layout.nobs * math.log(scale)
        weights = span(layout, work, VARIANCE) if layout.exponential else np.ones(layout.nobs)
        response = np.zeros(layout.size)
        response[: layout.shape] = work[SLOPES : SLOPES + layout.shape, PAD : PAD + layout.nobs] @ weights
        jacobian = to_params(layout, problem.scaling, problem.at.theta, np.empty(layout.size))
        gradient, response = np.linalg.solve(jacobian.T, np.column_stack([problem.at.gradient, response])).T
        return {
            name: {
                "loglik_elasticity": self.params[index] * gradient[index] / loglik if loglik else None,
                "mean_variance_slope": response[index] * scale**2 / layout.nobs,
            }
            for index, name in enumerate(parameter_names(self.spec))
        }

    def _run(self, returns: Vector, ahead: int) -> tuple[Vector, Vector]:
        """The means and variances after the sample."""
        nobs = self.layout.nobs
        periods = nobs + returns.size - self.returns.size
        means, variances = np.empty(periods), np.empty(periods + ahead)
        run_forward(self.layout, self.params, self.start_variance, returns, means, variances)
        return means[nobs:].copy(), variances[nobs:].copy()

    def _egarch(self) -> Egarch:
        layout = self.layout
        _, alphas, gammas, betas, shape = np.split(self.params, [layout.alpha, layout.gamma, layout.beta, layout.shape])
        nu = float(shape[0]) if shape.size else None
        return Egarch(float(self.params[layout.omega]), alphas, gammas, betas, nu, self.start_variance)
