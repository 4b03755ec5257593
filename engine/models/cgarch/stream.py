"""Component GARCH with fixed parameters: the variance is the sum of up to five GARCH(1,1) components."""

import math

import numpy as np

from engine.kernel import Matrix, Vector, kernel
from engine.models.fixed import OWN, START, fixed_reading, new_fixed_state, take_residual
from engine.models.interface import Fields, Reading, StreamModel
from engine.models.state import MAX_VARIANCE, VARIANCE

CODE = 105
COMPONENT_COUNT, TABLE = OWN, OWN + 1
OMEGA, ALPHA, BETA, COMPONENT = range(4)  # the columns of the table, which has a row for each component
WIDTH = 4
LIMITS = {"omega": MAX_VARIANCE, "alpha": 1.0, "beta": 1.0 - 1e-12}


@kernel
def update(state: Vector, ret: float) -> float:
    """σ²[t+1] = Σ σ_i²[t+1], with σ_i²[t+1] = ω_i + α_i·ε[t]² + β_i·σ_i²[t]."""
    residual = take_residual(state, ret)
    if math.isnan(residual):
        return _start(state)
    total = 0.0
    for index in range(int(state[COMPONENT_COUNT])):
        row = TABLE + WIDTH * index
        kept = state[row + BETA] * state[row + COMPONENT]
        state[row + COMPONENT] = state[row + OMEGA] + state[row + ALPHA] * residual * residual + kept
        total += state[row + COMPONENT]
    return total


@kernel
def _start(state: Vector) -> float:
    """Each component starts at (ω + α·v)/(1 - β), with v the start variance."""
    total = 0.0
    for index in range(int(state[COMPONENT_COUNT])):
        row = TABLE + WIDTH * index
        state[row + COMPONENT] = (state[row + OMEGA] + state[row + ALPHA] * state[START]) / (1.0 - state[row + BETA])
        total += state[row + COMPONENT]
    return total


def _table(state: Vector) -> Matrix:
    return state[TABLE:].reshape(-1, WIDTH)


def build(options: Fields, params: Fields) -> Vector:
    count = max(1, *map(params.order, LIMITS))
    state = new_fixed_state(options, params, 1 + WIDTH * count)
    state[COMPONENT_COUNT] = count
    for number, row in enumerate(_table(state), start=1):
        row[:COMPONENT] = [params.number(f"{name}{number}", None, 0.0, limit) for name, limit in LIMITS.items()]
    level, feedback = _level_and_feedback(state)
    if feedback > 1.0 + 1e-9:
        raise ValueError(f"cgarch needs Σ alpha/(1 - beta) of at most 1, or its variance explodes: got {feedback:.10g}")
    if level == 0.0:
        raise ValueError("cgarch needs an omega above 0, or its variance dies away")
    state[VARIANCE] = _start(state)
    return state


def _level_and_feedback(state: Vector) -> tuple[float, float]:
    """Σ ω/(1 - β) and Σ α/(1 - β)."""
    omega, alpha, beta, _ = _table(state).T
    return float(np.sum(omega / (1.0 - beta))), float(np.sum(alpha / (1.0 - beta)))


def read(state: Vector) -> Reading:
    """Persistence is the rate at which forecasts finally near their limit: the top eigenvalue of diag(β) + α·1'."""
    table = _table(state)
    params: dict[str, float | None] = {
        f"{name}{number}": float(value)
        for number, row in enumerate(table, start=1)
        for name, value in zip(LIMITS, row[:COMPONENT], strict=True)
    }
    level, feedback = _level_and_feedback(state)
    if feedback >= 1.0:
        return fixed_reading(state, params, 1.0, None)
    persistence = float(np.abs(np.linalg.eigvals(np.diag(table[:, BETA]) + table[:, [ALPHA]])).max())
    return fixed_reading(state, params, persistence, level / (1.0 - feedback))


def forecast(state: Vector, horizon: int) -> Vector:
    omega, alpha, beta, components = _table(state).T
    path = np.empty(horizon)
    for ahead in range(horizon):
        path[ahead] = components.sum()
        components = omega + alpha * path[ahead] + beta * components
    return path


_TYPICAL = {"omega1": 1e-7, "alpha1": 0.008, "beta1": 0.98, "omega2": 3e-6, "alpha2": 0.12, "beta2": 0.7}
MODEL = StreamModel("cgarch", CODE, build, read, forecast, _TYPICAL)
