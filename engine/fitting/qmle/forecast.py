"""Forecasts of a fitted GARCH-type model, in the caller's units."""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from engine.control import Control
from engine.fitting.qmle.family import Estimates
from engine.fitting.qmle.layout import PAD, SLOPES, VARIANCE
from engine.fitting.qmle.problem import Problem
from engine.fitting.qmle.scaling import regressor_indices, to_params
from engine.fitting.qmle.spec import parameter_names
from engine.fitting.regressors import Regressors
from engine.kernel import Vector


@dataclass
class QmleForecaster:
    """A model's parameters, with the sample that they were fitted to."""

    fitted: Estimates
    point: Vector
    returns: Vector
    inputs: Regressors | None

    def forecast(self, horizon: int) -> Vector:
        """The expected variances of the next `horizon` periods."""
        fitted = self.fitted
        means, pushes = self._terms(self.returns, horizon)
        return fitted.spec.family.forecast(fitted, self.returns[fitted.layout.lagged :] - means, pushes)

    def filter(self, later_returns: Vector) -> tuple[Vector, Vector]:
        """The mean and the variance of each later return, forecast before it."""
        fitted, returns = self.fitted, np.concatenate([self.returns, later_returns])
        means, pushes = self._terms(returns, 0)
        variances = fitted.spec.family.variances(fitted, returns[fitted.layout.lagged :] - means, pushes)
        return means[fitted.layout.nobs :].copy(), variances[fitted.layout.nobs :].copy()

    def mean_shifts(self, horizon: int) -> Vector:
        """What the regressors of the periods after the next add to the mean of each coming period."""
        if not self.fitted.spec.mean_inputs:
            return np.zeros(horizon)
        phi = min(max(float(self.fitted.params[1]), -1.0), 1.0) if self.fitted.layout.lagged else 0.0
        terms = self._regressed(self.returns.size + horizon)[0][self.returns.size + 1 :].tolist()
        return np.array(list(accumulate(terms, lambda before, term: term + phi * before, initial=0.0)))

    def sensitivities(self) -> dict[str, dict[str, float | None]]:
        """For each parameter θ, (θ/LL)·∂LL/∂θ and the derivative of the mean variance (Sundström, eq. 52 and 53)."""
        spec, layout, params = self.fitted[:3]
        problem = Problem(spec, self.returns, Control(), self.inputs)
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

    def _terms(self, returns: Vector, ahead: int) -> tuple[Vector, Vector]:
        """The mean of each return, and the regressors' term in its variance and in those of the periods ahead.

        Under AR(1) the first return only conditions.
        """
        layout, params = self.fitted.layout, self.fitted.params
        means, pushes = self._regressed(returns.size + ahead)
        means = means[layout.lagged : returns.size] + (params[0] if layout.constant else 0.0)
        return means + params[1] * returns[:-1] if layout.lagged else means, pushes[layout.lagged :]

    def _regressed(self, periods: int) -> tuple[Vector, Vector]:
        if not self.inputs:
            return np.zeros(periods), np.zeros(periods)
        weights, split = self.fitted.params[regressor_indices(self.fitted.layout)], len(self.fitted.spec.mean_inputs)
        values = self.inputs.extended(periods, self.returns.size)
        return weights[:split] @ values[:split], weights[split:] @ values[split:]
