"""Making and reading stream states, by model name."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from engine.kernel import Vector
from engine.models.interface import MAX_PERSISTENCE, Fields
from engine.models.state import BODY, EMPIRICAL, MAX_VARIANCE, MIN_VARIANCE, MODEL, NU, SUMMARY, VARIANCE, is_ready
from engine.online.models import FIRST_FIXED_CODE, MODELS
from engine.risk.tail_curves import fit_curve

DEFAULT_MODEL = MODELS[0].name
MODEL_NAMES = {model.code: model.name for model in MODELS}
STREAM_MODELS = tuple(model.name for model in MODELS if model.code < FIRST_FIXED_CODE)
FIXED_MODELS = tuple(model.name for model in MODELS if model.code >= FIRST_FIXED_CODE)
MAX_HORIZON = 1_000_000

_BY_NAME = {model.name: model for model in MODELS}
_BY_CODE = {model.code: model for model in MODELS}


def new_state(model: str = DEFAULT_MODEL, params: Mapping[str, Any] | None = None, **options: Any) -> Vector:
    """The state of a symbol that has had no tick. A ValueError names anything unknown or out of range."""
    if not isinstance(model, str) or model not in _BY_NAME:
        raise ValueError(f"unknown stream model {model!r:.40}: expected one of {', '.join(_BY_NAME)}")
    given_options, given_params = Fields(model, "option", options), Fields(model, "parameter", params)
    state = _BY_NAME[model].build(given_options, given_params)
    given_params.finish()
    state[MODEL] = _BY_NAME[model].code
    state[NU] = _degrees_of_freedom(given_options, given_params)
    given_options.finish()
    if state[NU] != EMPIRICAL:
        state[SUMMARY:BODY] = fit_curve(state[NU])
    return state


def describe(state: Vector) -> dict[str, Any]:
    """The model, its options and its current parameters, JSON-safe, with None for what does not exist."""
    model = _BY_CODE[int(state[MODEL])]
    reading = model.read(state)
    reverts = abs(reading.persistence) < MAX_PERSISTENCE - 1e-9  # at the cap, a limit would only reflect the cap
    return {
        "model": model.name,
        "options": reading.options | _distribution(float(state[NU])),
        "params": reading.params,
        "persistence": reading.persistence,
        "half_life": math.log(0.5) / math.log(reading.persistence) if reverts and reading.persistence > 0.0 else None,
        "long_run_variance": reading.long_run_variance if reverts else None,
    }


def forecast_path(state: Vector, horizon: int) -> Vector:
    """The variances of the next `horizon` periods; NaN until ready."""
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or not 1 <= horizon <= MAX_HORIZON:
        raise ValueError(f"horizon must be a whole number from 1 to {MAX_HORIZON:,}, got {horizon!r:.40}")
    if not is_ready(state):
        return np.full(horizon, np.nan)
    path = np.clip(_BY_CODE[int(state[MODEL])].forecast(state, int(horizon)), MIN_VARIANCE, MAX_VARIANCE)
    path[0] = state[VARIANCE]
    return path


def _degrees_of_freedom(options: Fields, params: Fields) -> float:
    """The header's NU slot. For `dist="t"`, a fit's own ν is the default."""
    dist = options.choice("dist", "empirical", "normal", "t")
    if dist == "t":
        return options.number("nu", params.number("nu", 8.0, 2.01, 1e4), 2.01, 1e4)
    if "nu" in options:
        raise ValueError(f"option nu needs dist 't', got dist {dist!r}")
    return EMPIRICAL if dist == "empirical" else math.inf


def _distribution(nu: float) -> dict[str, Any]:
    if nu == EMPIRICAL:
        return {"dist": "empirical"}
    return {"dist": "normal"} if math.isinf(nu) else {"dist": "t", "nu": nu}
