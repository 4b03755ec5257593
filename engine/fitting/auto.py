"""Automatic choice of a model and its distribution, by BIC."""

from typing import Any

from engine.control import Control
from engine.fitting.options import choice, reject_unknown
from engine.fitting.qmle.caveats import has_collapsed
from engine.fitting.qmle.densities import DENSITIES
from engine.fitting.qmle.estimate import estimate
from engine.fitting.qmle.family import SHAPING
from engine.fitting.qmle.model import QmleModel
from engine.fitting.qmle.spec import OPTIONS, Request, family_of, read_request
from engine.fitting.registry import MODELS, USUAL_DISTS, USUAL_MODELS, find_model
from engine.fitting.result import Fit
from engine.kernel import Vector

RANKED_FIELDS = ("model", "dist", "status", "loglik", "aic", "bic")


def check(nobs: int, /, dist: str, mean: str, **options: Any) -> None:
    """Refuse a request that one of the candidates cannot meet."""
    _candidates(nobs, dist, mean, options)


def fit(returns: Vector, dist: str, mean: str, control: Control, **options: Any) -> Fit:
    """Fit every candidate, and give the first of the ranking: by BIC, with those that are not `usable` last.

    A fit is not usable if it did not converge, or if its variance collapses or overshoots.
    """
    requests = _candidates(returns.size, dist, mean, options)
    rows: list[dict[str, Any]] = []
    for index, request in enumerate(requests):
        found = estimate(returns, request, control.part(index / len(requests), (index + 1) / len(requests)))
        usable = found.status != "fallback" and not (has_collapsed(found) or request.spec.family.overshoots(found))
        rows.append({name: getattr(found, name) for name in RANKED_FIELDS} | {"usable": usable})
        if rows[-1] is min(rows, key=_rank):
            best = found
    best.ranking = [row | {"delta_bic": row["bic"] - best.bic} for row in sorted(rows, key=_rank)]
    return best


def _candidates(nobs: int, dist: str, mean: str, options: dict[str, Any]) -> list[Request]:
    """Each model with each distribution. A `dist` other than the default, normal, is kept to."""
    reject_unknown("auto", options, {*SHAPING, "candidates", *OPTIONS} - {"start"})
    options = dict(options)
    models, dists = USUAL_MODELS, USUAL_DISTS
    if choice("candidates", options.pop("candidates", "usual"), ("usual", "all")) == "all":
        models, dists = tuple(name for name in MODELS if isinstance(find_model(name), QmleModel)), tuple(DENSITIES)
    models = tuple(model for model in models if family_of(model).suits(options))
    # The largest model is checked first, so that a refusal gives the length that all of them need.
    return [
        read_request(model, nobs, each, mean, _without_defaults(options, family_of(model).options))
        for model in reversed(models)
        for each in (reversed(dists) if dist == "normal" else (dist,))
    ][::-1]


def _without_defaults(options: dict[str, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """A family that suits the options lacks only some that were given their default values."""
    return {name: value for name, value in options.items() if name in known or name not in SHAPING}


def _rank(row: dict[str, Any]) -> tuple[bool, float]:
    return not row["usable"], row["bic"]
