"""What the models with fixed parameters share: a batch fit's mean, its presample variance, and its residuals."""

import math

import numpy as np

from engine.inputs import MAX_RETURN
from engine.kernel import Vector, kernel
from engine.models.interface import Fields, Reading
from engine.models.state import BODY, MAX_VARIANCE, MEAN, MIN_VARIANCE, VARIANCE, clip, is_ready, warm_variance

MU, AR1, FITTED_NU, FITTED_SKEW = range(BODY, BODY + 4)  # NaN where the fit has none. A GED's shape is -FITTED_NU.
START = FITTED_SKEW + 1  # the presample mean squared residual
SEEDS_ITSELF = START + 1  # whether the warm-up supplies START
AWAITS_LAG = SEEDS_ITSELF + 1  # under an AR(1) mean, the first return only conditions
OWN = AWAITS_LAG + 1  # the first of the model's own slots

MAX_RESIDUAL = 1000.0
"""In presample standard deviations. No residual in a fit of up to a million returns can be larger."""

_SHARED_PARAMS = {"mu": (-MAX_RETURN, MAX_RETURN), "ar1": (-2.0, 2.0), "nu": (2.01, 1e4), "skew": (-1.0, 1.0)}


@kernel
def take_residual(state: Vector, ret: float) -> float:
    """ε[t] = r[t] - its mean, and the next mean is μ + φ·r[t]. NaN if the recursion is to stay at its start."""
    seeding = state[SEEDS_ITSELF] != 0.0 and not is_ready(state)
    if seeding:
        state[START] = warm_variance(state)
    waiting = seeding or state[AWAITS_LAG] != 0.0
    state[AWAITS_LAG] = 0.0

    limit = MAX_RESIDUAL * math.sqrt(max(state[START], state[VARIANCE]))
    residual = clip(ret - state[MEAN], -limit, limit)
    if not math.isnan(state[AR1]):
        lagged = clip(ret, state[MEAN] - limit, state[MEAN] + limit)
        state[MEAN] = (0.0 if math.isnan(state[MU]) else state[MU]) + state[AR1] * lagged
    return math.nan if waiting else residual


def new_fixed_state(options: Fields, params: Fields, own_slots: int) -> Vector:
    """A state with the shared slots filled in."""
    state = np.zeros(OWN + own_slots)
    state[MU:START] = [params.number(name, math.nan, *bounds) for name, bounds in _SHARED_PARAMS.items()]
    if "shape" in params:
        if "nu" in params or "skew" in params:
            raise ValueError("shape belongs to the GED, and nu and skew to a t: give those of one distribution")
        state[FITTED_NU] = -params.number("shape", None, 0.5, 1e3)
    state[START] = options.number("start_variance", 1.0, MIN_VARIANCE, MAX_VARIANCE)
    state[SEEDS_ITSELF] = "start_variance" not in options
    state[AWAITS_LAG] = "ar1" in params
    state[MEAN] = state[MU] if "mu" in params else 0.0
    return state


def fitted_noise(state: Vector) -> dict[str, float]:
    """The parameters of the fitted distribution."""
    nu, skew = state[FITTED_NU:START].tolist()
    named = {"shape": -nu} if nu < 0.0 else {"nu": nu, "skew": skew}
    return {name: value for name, value in named.items() if not math.isnan(value)}


def fixed_reading(state: Vector, params: dict[str, float | None], persistence: float, limit: float | None) -> Reading:
    """A model's own parameters, between those of the mean and those of the fitted distribution."""
    named = [("mu", float(state[MU])), ("ar1", float(state[AR1])), *params.items(), *fitted_noise(state).items()]
    options = {} if state[SEEDS_ITSELF] else {"start_variance": float(state[START])}
    present = {name: value for name, value in named if value is not None and not math.isnan(value)}
    return Reading(options, dict(present), persistence, limit)
