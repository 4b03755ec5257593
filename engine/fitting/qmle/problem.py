"""One likelihood to maximise, as the solvers see it from Python."""

import math
from typing import NamedTuple

import numpy as np

from engine.control import Control
from engine.fitting.qmle.layout import new_work
from engine.fitting.qmle.likelihood import loglik
from engine.fitting.qmle.objective import climb, new_evaluation, unchecked_climb
from engine.fitting.qmle.scaling import check_independence, load, new_scaling, place_regressors
from engine.fitting.qmle.space import Space
from engine.fitting.qmle.spec import Spec, layout_of, routines_of, space_of
from engine.fitting.regressors import Regressors
from engine.kernel import Matrix, Vector
from engine.solvers.newton import CONVERGED, UNFINISHED

TOLERANCE = 1e-9
MAX_STEPS = 200
SLICE = 5_000_000
"""Returns times parameters times steps between two reports of progress: about a tenth of a second."""


class Candidate(NamedTuple):
    """Where a solver ended, and whether that is a maximum."""

    value: float
    point: Vector
    converged: bool


class Problem:
    """A model with its standardised returns. Long work reports progress, and so can be cancelled."""

    def __init__(self, spec: Spec, returns: Vector, control: Control, inputs: Regressors | None = None) -> None:
        self.spec, self.layout, self.space = spec, layout_of(spec, returns.size), space_of(spec)
        self.work, self.at = new_work(self.layout), new_evaluation(self.layout)
        self.family, self.routines = spec.family, routines_of(spec.model, spec.dist)
        self.scaling = new_scaling(self.layout)
        if inputs:
            place_regressors(self.layout, self.work, inputs, self.scaling)
        self.scale = load(self.layout, self.work, returns, self.scaling)
        if inputs:
            check_independence(self.layout, self.work, inputs)
        if self.scale == 0.0:
            raise ValueError(f"the series is constant once its {spec.mean} mean is removed: there is no volatility")
        self.control = control
        self.steps = 0
        self._settled: Vector | None = None  # the point whose derivatives are in `work` and `at`
        self._calls = 0

    def value(self, point: Vector) -> float:
        """The log-likelihood of the standardised returns at a point; -inf where there is none."""
        self._begin()
        np.add(self.space.origin, self.space.basis @ point, out=self.at.theta)
        value = loglik(self.layout, self.routines, self.work, self.at.theta)
        return value if math.isfinite(value) else -math.inf

    def derivatives(self, point: Vector) -> tuple[float, Vector, Matrix]:
        """The log-likelihood at a point, with its gradient and Hessian."""
        self._begin()
        # A climb that is content with any point takes the derivatives and stops.
        value = climb(self.layout, self.routines, self.work, self.space, point, self.at, math.inf, 1, False)[0]
        basis = self.space.basis
        if value == -math.inf:
            return value, np.zeros(point.size), np.zeros((point.size, point.size))
        self._settled = point
        return value, self.at.gradient @ basis, basis.T @ self.at.hessian @ basis

    def settle(self, point: Vector) -> None:
        """Leave the paths and derivatives at a point in `work` and `at`."""
        if self._settled is not point:
            self.derivatives(point)

    def climb(self, start: Vector, cold: bool = True, space: Space | None = None) -> Candidate:
        """Newton's method from a start, perhaps in a narrower space."""
        layout, point = self.layout, start.copy()
        steps = min(MAX_STEPS, 1 + SLICE // (layout.nobs * layout.size))
        for _ in range(MAX_STEPS // steps):
            self._begin()
            value, outcome, taken = unchecked_climb()(
                layout, self.routines, self.work, space or self.space, point, self.at, TOLERANCE, steps, cold
            )
            self.steps, cold = self.steps + taken, False
            if outcome != UNFINISHED:
                break
        if outcome == CONVERGED:
            self._settled = point
        return Candidate(value, point, outcome == CONVERGED)

    def _begin(self) -> None:
        """Report progress before a piece of work. How many will follow is not known, so it slows towards the end."""
        self._settled = None
        self._calls += 1
        self.control.report(0.95 * self._calls / (self._calls + 8.0))
