"""Simulated returns from a model with known parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.kernel import Vector, kernel
from engine.models.interface import Fields
from engine.models.state import MAX_VARIANCE, MEAN, MIN_VARIANCE, VARIANCE, clip
from engine.online.models import MODELS, update
from engine.online.registry import FIXED_MODELS, describe, new_state

MAX_LENGTH = 100_000_000

DEFAULT_PARAMS = {model.name: dict(model.typical) for model in MODELS if model.name in FIXED_MODELS}


@dataclass(frozen=True, eq=False)
class Simulation:
    """`variance[t]` is the true variance of `returns[t]`, given the returns before it."""

    returns: Vector
    variance: Vector


def simulate(
    nobs: int,
    model: str = "garch",
    params: Mapping[str, float] | None = None,
    dist: str | None = None,
    *,
    nu: float | None = None,
    seed: int | None = None,
    burn: int = 500,
    start_variance: float | None = None,
) -> Simulation:
    """Draw `nobs` returns, after `burn` that are thrown away. `params` are named as a fit's.

    The noise is "normal", or "t" with `nu` degrees of freedom: by default "t" if `nu` is given here or in `params`.
    It is "ged" if `params` has that distribution's `shape`.
    The recursion starts from `start_variance`, by default the long-run variance.
    """
    if model not in FIXED_MODELS:
        raise ValueError(f"cannot simulate model {model!r:.40}: expected one of {', '.join(FIXED_MODELS)}")
    params = DEFAULT_PARAMS[model] if params is None else params
    described = describe(new_state(model, params))
    if described["params"].get("skew", 0.0) != 0.0:
        raise ValueError("skewed noise cannot be simulated: leave skew out of params")
    if start_variance is None:
        start_variance = described["long_run_variance"] or _start_without_long_run(model, params)
    state = new_state(model, params, start_variance=start_variance)

    given = {"nobs": nobs, "burn": burn, "seed": seed, "dist": dist, "nu": params.get("nu") if nu is None else nu}
    request = Fields("simulate", "argument", given)
    length, skipped = request.integer("nobs", None, 1, MAX_LENGTH), request.integer("burn", 0, 0, MAX_LENGTH)
    returns = _noise(request, skipped + length, params.get("shape"))
    variances = np.empty_like(returns)
    _drive(state, returns, variances)
    return Simulation(returns[skipped:], variances[skipped:])


def _start_without_long_run(model: str, params: Mapping[str, float]) -> float:
    """100·ω, which is at least in the right units; 1 where ω is zero or a logarithm."""
    omega = sum(value for name, value in params.items() if name.startswith("omega"))
    return 100.0 * omega if omega > 0.0 and model != "egarch" else 1.0


def _noise(request: Fields, count: int, shape: float | None) -> Vector:
    """Independent draws with mean 0 and variance 1."""
    seed: Any = request.integer("seed", 0, 0, 2**63 - 1) if "seed" in request else None
    generator = np.random.default_rng(seed)
    dists = ("t", "normal") if "nu" in request else ("normal", "t")
    dist = request.choice("dist", *(dists if shape is None else ("ged", *dists)))
    if dist == "normal":
        return generator.standard_normal(count)
    if dist == "ged" and shape:
        scale = math.exp(0.5 * (math.lgamma(1.0 / shape) - math.lgamma(3.0 / shape)))
        return scale * generator.gamma(1.0 + 1.0 / shape, size=count) ** (1.0 / shape) * generator.uniform(-1, 1, count)
    nu = request.number("nu", 8.0, 2.01, 1e4)
    return generator.standard_t(nu, count) * math.sqrt(1.0 - 2.0 / nu)


@kernel
def _drive(state: Vector, draws: Vector, variances: Vector) -> None:
    """Turn each draw z[t] into r[t] = mean[t] + σ[t]·z[t], in place, by the recursion that streams run."""
    for t in range(len(draws)):
        variances[t] = state[VARIANCE]
        draws[t] = state[MEAN] + math.sqrt(state[VARIANCE]) * draws[t]
        state[VARIANCE] = clip(update(state, draws[t]), MIN_VARIANCE, MAX_VARIANCE)
