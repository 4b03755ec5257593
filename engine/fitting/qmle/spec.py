"""What is to be fitted: a request's options, checked, and the names, places and space of its parameters."""

from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple, cast

import numpy as np

from engine.fitting import regressors
from engine.fitting.options import (
    MEANS,
    MIN_RETURNS,
    choice,
    flag,
    reject_unknown,
    require_length,
    start_params,
)
from engine.fitting.qmle.densities import DENSITIES
from engine.fitting.qmle.family import Family
from engine.fitting.qmle.layout import Layout
from engine.fitting.qmle.routines import DENSITY_SLOPES, LOGLIK, RECURSION_SLOPES, SCORES, TO_UNITS, VARIANCES, Routines
from engine.fitting.qmle.space import Draft, Space
from engine.fitting.registry import find_model
from engine.fitting.regressors import Regressors

SOLVERS = ("newton", "cg")
CG_FORMULAS = ("polak-ribiere", "fletcher-reeves")
OPTIONS = ("solver", "cg_formula", "start", *regressors.OPTIONS, regressors.AHEAD)
RETURNS_PER_PARAMETER = 5


class Spec(NamedTuple):
    """A model with p lags of the shocks and q of the variance."""

    model: str
    dist: str
    mean: str
    p: int = 1
    q: int = 1
    targeting: bool = False
    own: tuple[Any, ...] = ()
    """What the family keeps of its other options."""
    mean_inputs: tuple[str, ...] = ()
    drivers: tuple[str, ...] = ()
    """The names of the regressors of the mean, and of the variance."""

    @property
    def family(self) -> Family:
        return family_of(self.model)


class Request(NamedTuple):
    """A model, and how to fit it."""

    spec: Spec
    solver: str
    cg_formula: str
    start: dict[str, float] | None
    inputs: Regressors | None
    """The regressors of the mean, and then those of the variance."""


@cache
def family_of(model: str) -> Family:
    """The family behind a model's name."""
    if (family := getattr(find_model(model), "family", None)) is None:
        raise ValueError(f"model {model} is not a variance recursion that is fitted by Newton's method alone")
    return cast(Family, family)


def read_request(model: str, nobs: int, dist: str, mean: str, options: Mapping[str, Any]) -> Request:
    """Check the options for a fit to `nobs` returns, and fill in the defaults."""
    dist, mean = choice("dist", dist, DENSITIES), choice("mean", mean, MEANS)
    request = _parse(model, dist, mean, options, nobs) if options else _default_request(model, dist, mean)
    size = len(parameter_names(request.spec))
    require_length(nobs, max(MIN_RETURNS, RETURNS_PER_PARAMETER * size), f"this {model} model")
    return request


@cache
def _default_request(model: str, dist: str, mean: str) -> Request:
    return _parse(model, dist, mean, {}, 0)


def _parse(model: str, dist: str, mean: str, options: Mapping[str, Any], nobs: int) -> Request:
    family = family_of(model)
    reject_unknown(model, options, (*family.options, *OPTIONS))
    targeting = flag("variance_targeting", options.get("variance_targeting", False))
    spec = family.read_options(Spec(model, dist, mean, targeting=targeting), options)
    spec, table = _with_regressors(spec, regressors.read_all(options, nobs))
    solver = choice("solver", options.get("solver", SOLVERS[0]), SOLVERS)
    if "cg_formula" in options and solver != "cg":
        raise ValueError("cg_formula applies only with solver cg")
    formula = choice("cg_formula", options.get("cg_formula", CG_FORMULAS[0]), CG_FORMULAS)
    names = parameter_names(spec)
    start = start_params(options.get("start"))
    if start is not None and set(start) != set(names):
        raise ValueError(f"start must give exactly the parameters {', '.join(names)}, got {list(start)!r:.200}")
    return Request(spec, solver, formula, start, table)


def _with_regressors(spec: Spec, found: dict[str, Regressors]) -> tuple[Spec, Regressors | None]:
    if not found:
        return spec, None
    of_mean, drivers = (found.get(option) for option in regressors.OPTIONS)
    if drivers and spec.targeting:
        raise ValueError("variance_targeting does not apply with variance_regressors")
    if drivers and not spec.family.logarithmic and drivers.values.min() < 0.0:
        column, row = np.argwhere(drivers.values < 0.0)[0]
        raise ValueError(
            f"variance_regressors[{drivers.names[column]!r}][{row}] is negative, which could make the variance of "
            f"{spec.model} negative: square the column, or use a model of the log variance"
        )
    spec = spec._replace(mean_inputs=of_mean.names if of_mean else (), drivers=drivers.names if drivers else ())
    return spec, Regressors(spec.mean_inputs + spec.drivers, np.vstack([each.values for each in found.values()]))


@lru_cache(256)
def parameter_names(spec: Spec) -> tuple[str, ...]:
    """The names of the parameters, in the order of θ."""
    family = spec.family
    orders = {"alpha": spec.p, "gamma": spec.p * family.asymmetric, "beta": spec.q}
    lags = [f"{name}{lag + 1}" for name, order in orders.items() for lag in range(order)]
    means = (*("mu", "ar1")[: MEANS.index(spec.mean)], *(f"mean[{name}]" for name in spec.mean_inputs))
    drivers = (f"variance[{name}]" for name in spec.drivers)
    return (*means, "omega", *lags, *family.own_names, *drivers, *DENSITIES[spec.dist].ranges)


@lru_cache(256)
def layout_of(spec: Spec, returns: int) -> Layout:
    """The layout for a sample of so many returns. Under an AR(1) mean the first only conditions."""
    family, constant, lagged = spec.family, int(spec.mean != "zero"), int(spec.mean == "ar1")
    means, lags = constant + lagged + len(spec.mean_inputs), (spec.p, spec.p * family.asymmetric, spec.q)
    rest = map(len, (family.own_names, spec.drivers, DENSITIES[spec.dist].ranges))
    return Layout(returns - lagged, constant, lagged, *accumulate((means, 1, *lags, *rest)))


@lru_cache(256)
def space_of(spec: Spec) -> Space:
    """The space of a model, for standardised returns. It is shared, so must not be changed."""
    layout = layout_of(spec, 0)
    draft = Draft(layout.size)
    spec.family.constrain(spec, layout, draft)
    if not spec.family.logarithmic:
        draft.lower[layout.drivers : layout.shape] = 0.0
    for index, (low, high) in enumerate(DENSITIES[spec.dist].ranges.values(), start=layout.shape):
        draft.lower[index], draft.upper[index] = (1.0 / high, 1.0 / low) if index == layout.shape else (low, high)
    return draft.space()


@cache
def routines_of(model: str, dist: str) -> Routines:
    """Compile a model's kernels, or load them."""
    family, density = family_of(model), DENSITIES[dist]
    return Routines(
        VARIANCES.address(family.recursion.variances),
        RECURSION_SLOPES.address(family.recursion.slopes),
        TO_UNITS.address(family.recursion.to_units),
        LOGLIK.address(density.loglik),
        DENSITY_SLOPES.address(density.slopes),
        SCORES.address(density.scores) if density.scores else 0,
        int(family.scoring and dist == "normal"),
        int(family.rough or density.rough),
    )
