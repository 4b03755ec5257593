"""CGARCH's options, and the choice between its solvers."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.control import Control
from engine.fitting.options import (
    MEANS,
    MIN_RETURNS,
    choice,
    reject_unknown,
    require_length,
    start_params,
    whole_number,
)
from engine.fitting.result import Fit
from engine.kernel import Vector
from engine.models.cgarch import by_newton, by_qcksa, by_spsa
from engine.models.cgarch.params import start_coefficients, warm_theta
from engine.models.cgarch.result import exact_fit, kalman_fit
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.search import search

SOLVERS = ("spsa", "qcksa", "newton")
DEFAULT_COMPONENTS, MAX_COMPONENTS = 2, 5
RETURNS_PER_COMPONENT = 15


def check(nobs: int, /, dist: str, mean: str, **options: Any) -> None:
    """Refuse a request that cannot be fitted."""
    reject_unknown("cgarch", options, ("components", "solver", "start"))
    choice("mean", mean, MEANS)
    solver = choice("solver", options.get("solver", SOLVERS[0]), SOLVERS)
    choice(f"dist for cgarch by {solver}", dist, ("normal",) if solver == "qcksa" else ("normal", "t"))
    components = whole_number("components", options.get("components", DEFAULT_COMPONENTS), 1, MAX_COMPONENTS)
    if (start := start_params(options.get("start"))) is not None:
        start_coefficients(start, components)
    require_length(nobs, max(MIN_RETURNS, RETURNS_PER_COMPONENT * components), f"CGARCH({components})")


def fit(returns: Vector, dist: str, mean: str, control: Control, **options: Any) -> Fit:
    """Fit CGARCH. The options are `components`, `solver`, `seed` (0 unless given) and `start`."""
    solver, components = options.get("solver", SOLVERS[0]), int(options.get("components", DEFAULT_COMPONENTS))
    random = np.random.default_rng(options.get("seed", 0))
    sample = Sample(returns, dist, mean)
    start = start_params(options.get("start"))
    warm = None if start is None else warm_theta(sample, start, components)
    if solver == "qcksa":
        qml = search(sample, components, by_newton.solve, warm, control.part(0.0, 0.1))
        return kalman_fit(sample, *by_qcksa.solve(sample, qml.theta, control.part(0.1, 0.99), random))
    solve = by_newton.solve if solver == "newton" else functools.partial(by_spsa.solve, random=random)
    return exact_fit(sample, solver, search(sample, components, solve, warm, control.part(0.0, 0.99)))


def options_like(params: Mapping[str, float]) -> dict[str, Any]:
    """The model's own options in a fit that has these parameters."""
    return {"components": sum(name.startswith("alpha") for name in params)}
