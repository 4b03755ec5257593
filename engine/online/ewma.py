"""The exponentially weighted moving average of squared returns (RiskMetrics, 1996)."""

import numpy as np

from engine.kernel import Vector, kernel
from engine.models.interface import Fields, Reading, StreamModel
from engine.models.state import BODY, VARIANCE, is_ready, tame, warm_variance

CODE = 4
DECAY = BODY


@kernel
def update(state: Vector, ret: float) -> float:
    """σ²[t+1] = λ·σ²[t] + (1 - λ)·r[t]², from the warm-up's mean square."""
    if not is_ready(state):
        return warm_variance(state)
    return state[DECAY] * state[VARIANCE] + (1.0 - state[DECAY]) * tame(ret, state[VARIANCE]) ** 2


def build(options: Fields, params: Fields) -> Vector:
    state = np.zeros(DECAY + 1)
    state[DECAY] = params.number("decay", options.number("decay", 0.94, 0.5, 0.99999), 0.5, 0.99999)
    return state


def read(state: Vector) -> Reading:
    decay = float(state[DECAY])
    return Reading({"decay": decay}, {"decay": decay}, persistence=1.0, long_run_variance=None)


def forecast(state: Vector, horizon: int) -> Vector:
    return np.full(horizon, state[VARIANCE])


MODEL = StreamModel("ewma", CODE, build, read, forecast)
