"""What is to be fitted: a request's options, checked, and the names and places of its parameters."""

from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

from engine.fitting.options import (
    MEANS,
    MIN_RETURNS,
    choice,
    flag,
    reject_unknown,
    require_length,
    start_params,
    whole_number,
)
from engine.fitting.qmle.layout import MAX_ORDER, Layout

DISTS = ("normal", "t", "skewt")
SOLVERS = ("newton", "cg")
CG_FORMULAS = ("polak-ribiere", "fletcher-reeves")
OPTIONS = ("p", "q", "variance_targeting", "solver", "cg_formula", "start")
RETURNS_PER_PARAMETER = 5


class Spec(NamedTuple):
    """A model with p lags of the shocks and q of the variance."""

    model: str
    dist: str
    mean: str
    p: int = 1
    q: int = 1
    targeting: bool = False


class Request(NamedTuple):
    """A model, and how to fit it."""

    spec: Spec
    solver: str
    cg_formula: str
    start: dict[str, float] | None


def read_request(model: str, nobs: int, dist: str, mean: str, options: Mapping[str, Any]) -> Request:
    """Check the options for a fit to `nobs` returns, and fill in the defaults."""
    dist, mean = choice("dist", dist, DISTS), choice("mean", mean, MEANS)
    request = _parse(model, dist, mean, options) if options else _default_request(model, dist, mean)
    size = len(parameter_names(request.spec))
    require_length(nobs, max(MIN_RETURNS, RETURNS_PER_PARAMETER * size), f"this {model} model")
    return request


@cache
def _default_request(model: str, dist: str, mean: str) -> Request:
    return _parse(model, dist, mean, {})


def _parse(model: str, dist: str, mean: str, options: Mapping[str, Any]) -> Request:
    reject_unknown(model, options, OPTIONS)
    spec = Spec(
        model,
        dist,
        mean,
        whole_number("p", options["p"], 1, MAX_ORDER) if "p" in options else 1,
        whole_number("q", options["q"], 1 if model == "igarch" else 0, MAX_ORDER) if "q" in options else 1,
        flag("variance_targeting", options.get("variance_targeting", False)),
    )
    if spec.targeting and model == "igarch":
        raise ValueError("variance_targeting does not apply to igarch, which has no long-run variance")
    solver = choice("solver", options.get("solver", SOLVERS[0]), SOLVERS)
    if "cg_formula" in options and solver != "cg":
        raise ValueError("cg_formula applies only with solver cg")
    formula = choice("cg_formula", options.get("cg_formula", CG_FORMULAS[0]), CG_FORMULAS)
    names = parameter_names(spec)
    start = start_params(options.get("start"))
    if start is not None and set(start) != set(names):
        raise ValueError(f"start must give exactly the parameters {', '.join(names)}, got {list(start)!r:.200}")
    return Request(spec, solver, formula, start)


@cache
def parameter_names(spec: Spec) -> tuple[str, ...]:
    """The names of the parameters, in the order of θ."""
    orders = {"alpha": spec.p, "gamma": _gammas(spec), "beta": spec.q}
    lags = [f"{name}{lag + 1}" for name, order in orders.items() for lag in range(order)]
    return (*("mu", "ar1")[: MEANS.index(spec.mean)], "omega", *lags, *("nu", "skew")[: DISTS.index(spec.dist)])


@lru_cache(256)
def layout_of(spec: Spec, returns: int) -> Layout:
    """The layout for a sample of so many returns. Under an AR(1) mean the first only conditions."""
    omega = MEANS.index(spec.mean)
    gamma = omega + 1 + spec.p
    beta = gamma + _gammas(spec)
    nobs, shape = returns - (spec.mean == "ar1"), beta + spec.q
    return Layout(
        nobs, int(spec.model == "egarch"), omega, omega + 1, gamma, beta, shape, shape + DISTS.index(spec.dist)
    )


def _gammas(spec: Spec) -> int:
    return spec.p if spec.model in ("gjr", "egarch") else 0
