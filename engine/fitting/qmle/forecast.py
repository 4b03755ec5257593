"""Forecasts of a fitted GARCH-type model, in the caller's units."""

import math
from dataclasses import dataclass

import numpy as np

from engine.control import Control
from engine.fitting.qmle.family import Estimates
from engine.fitting.qmle.layout import PAD, SLOPES, VARIANCE
from engine.fitting.qmle.problem import Problem
from engine.fitting.qmle.scaling import to_params
from engine.fitting.qmle.spec import parameter_names
from engine.kernel import Vector


@dataclass
class QmleForecaster:
    """A model's parameters, with the sample that they were fitted to."""

    fitted: Estimates
    point: Vector
    returns: Vector

    def forecast(self, horizon: int) -> Vector:
        """The expected variances of the next `horizon` periods."""
        fitted = self.fitted
        residuals = self.returns[fitted.layout.lagged :] - self._means(self.returns)
        return fitted.spec.family.forecast(fitted, residuals, np.zeros(residuals.size + horizon))

    def filter(self, later_returns: Vector) -> tuple[Vector, Vector]:
        """The mean and the variance of each later return, forecast before it."""
        fitted, returns = self.fitted, np.concatenate([self.returns, later_returns])
        means = self._means(returns)
        variances = fitted.spec.family.variances(fitted, returns[fitted.layout.lagged :] - means, np.zeros(means.size))
        return means[fitted.layout.nobs :].copy(), variances[fitted.layout.nobs :].copy()

    def sensitivities(self) -> dict[str, dict[str, float | None]]:
        """For each parameter θ, (θ/LL)·∂LL/∂θ and the derivative of the mean variance (Sundström, eq. 52 and 53)."""
        spec, layout, params = self.fitted[:3]
        problem = Problem(spec, self.returns, Control())
        scale, work = problem.scale, problem.work
        loglik = problem.derivatives(self.point)[0] - layout.nobs * math.log(scale)
        weights = work[VARIANCE, PAD : PAD + layout.nobs] if problem.family.slopes_of_logs else np.ones(layout.nobs)
        response, jacobian = np.zeros(layout.size), np.empty((layout.size, layout.size))
        response[: layout.shape] = work[SLOPES : SLOPES + layout.shape, PAD : PAD + layout.nobs] @ weights
        to_params(layout, problem.routines, problem.scaling, problem.at.theta, np.empty(layout.size), jacobian)
        gradient, response = np.linalg.solve(jacobian.T, np.column_stack([problem.at.gradient, response])).T
        return {
            name: {
                "loglik_elasticity": params[index] * gradient[index] / loglik if loglik else None,
                "mean_variance_slope": response[index] * scale**2 / layout.nobs,
            }
            for index, name in enumerate(parameter_names(spec))
        }

    def _means(self, returns: Vector) -> Vector:
        """The mean of each return. Under AR(1) the first only conditions."""
        layout, params = self.fitted.layout, self.fitted.params
        if layout.lagged:
            return params[0] + params[1] * returns[:-1]
        return np.full(returns.size, params[0] if layout.constant else 0.0)
