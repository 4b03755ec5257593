"""FIGARCH with fixed parameters. The state holds the last 1,000 squared residuals, but not their weights."""

import math

import numpy as np

from engine.kernel import Vector, kernel
from engine.models.figarch.weights import LAGS, Figarch, next_weight
from engine.models.fixed import OWN, START, fixed_reading, new_fixed_state, take_residual
from engine.models.interface import MAX_PERSISTENCE, Fields, Reading, StreamModel
from engine.models.state import MAX_VARIANCE, VARIANCE

CODE = 107
OMEGA, PHI, D, BETA, NEWEST, SQUARES = range(OWN, OWN + 6)  # the squares are a ring, and NEWEST is a place in it
NAMES = ("omega", "phi", "d", "beta")
ROUNDING = 1e-9


@kernel(compact=True)
def update(state: Vector, ret: float) -> float:
    """σ²[t+1] = ω/(1 - β) + Σ λ[k]·ε[t+1-k]²."""
    return _advance(state, take_residual(state, ret))


@kernel(compact=True)
def _advance(state: Vector, residual: float) -> float:
    """A NaN makes every past period the presample's."""
    place = (int(state[NEWEST]) + 1) % LAGS
    state[NEWEST], state[SQUARES + place] = place, residual * residual
    for index in range(LAGS if math.isnan(residual) else 0):
        state[SQUARES + index] = state[START]
    phi, d, beta = state[PHI], state[D], state[BETA]
    total, weight, part = state[OMEGA] / (1.0 - beta), -1.0, -1.0
    for lag in range(1, LAGS + 1):
        weight, part = next_weight(phi, d, beta, lag, weight, part)
        total += max(weight, 0.0) * state[SQUARES + place]
        place = place - 1 if place else LAGS - 1
    return total


def build(options: Fields, params: Fields) -> Vector:
    state = new_fixed_state(options, params, SQUARES - OWN + LAGS)
    limits = zip(NAMES, (MAX_VARIANCE, 0.5, 1.0, MAX_PERSISTENCE), strict=True)
    state[OMEGA:NEWEST] = omega, phi, d, beta = [params.number(name, None, 0.0, limit) for name, limit in limits]
    if 2.0 * phi + d > 1.0 + ROUNDING or beta > d + phi + ROUNDING:
        raise ValueError("figarch needs phi ≤ (1 - d)/2 and beta ≤ d + phi, or the variance could turn negative")
    if omega == 0.0:
        raise ValueError("figarch needs an omega above 0, or its variance dies away")
    state[VARIANCE] = _advance(state, math.nan)
    return state


def read(state: Vector) -> Reading:
    model, level = Figarch(*state[PHI:NEWEST]), float(state[OMEGA] / (1.0 - state[BETA]))
    params: dict[str, float | None] = dict(zip(NAMES, state[OMEGA:NEWEST].tolist(), strict=True))
    return fixed_reading(state, params, model.persistence(), model.long_run_variance(level))


def forecast(state: Vector, horizon: int) -> Vector:
    squares = np.roll(state[SQUARES:], -1 - int(state[NEWEST]))
    return Figarch(*state[PHI:NEWEST]).mean_path(squares, np.full(horizon, state[OMEGA] / (1.0 - state[BETA])))


_TYPICAL = {"omega": 3e-6, "phi": 0.2, "d": 0.4, "beta": 0.5}
MODEL = StreamModel("figarch", CODE, build, read, forecast, _TYPICAL)
