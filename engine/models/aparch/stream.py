"""APARCH with fixed parameters. The table of `lags` holds its terms in σ^δ, and one last slot holds δ."""

import math

import numpy as np

from engine.kernel import Vector, kernel
from engine.models.aparch.means import Aparch
from engine.models.fixed import START, fitted_noise, fixed_reading, take_residual
from engine.models.interface import Fields, Reading, StreamModel
from engine.models.lags import ALPHA, BETA, GAMMA, KNOWN, OMEGA, TABLE, WIDTH, column, lag_params, new_lag_state
from engine.models.state import VARIANCE

CODE = 106
MIN_POWER, MAX_POWER = 0.05, 4.0
SHOCK_WEIGHT = math.sqrt(2.0 / math.pi)
"""Σβ + this·Σα is at most 1. It is E|z| under the normal, and hardly above E|z|^δ at any δ."""


@kernel
def shock(residual: float, gamma: float, delta: float) -> float:
    """(|ε| - γ·ε)^δ."""
    return math.pow(abs(residual) - gamma * residual, delta)


@kernel(compact=True)
def update(state: Vector, ret: float) -> float:
    """σ[t+1]^δ = ω + Σ α[k]·(|ε[t-k]| - γ[k]·ε[t-k])^δ + Σ β[k]·σ[t-k]^δ."""
    return _advance(state, take_residual(state, ret))


@kernel(compact=True)
def _advance(state: Vector, residual: float) -> float:
    """Add period t's terms to those known of each coming period. A NaN makes every past period the presample's."""
    delta, starting, known = state[state.size - 1], math.isnan(residual), 0.0
    powered = math.pow(state[START] if starting else state[VARIANCE], 0.5 * delta)
    for row in range(state.size - 1 - WIDTH, TABLE - 1, -WIDTH):
        size = powered if starting else shock(residual, state[row + GAMMA], delta)
        total = known + state[row + ALPHA] * size + state[row + BETA] * powered
        known, state[row + KNOWN] = total if starting else state[row + KNOWN], total
    return math.pow(state[OMEGA] + state[TABLE + KNOWN], 2.0 / delta)


def build(options: Fields, params: Fields) -> Vector:
    lags = new_lag_state(options, params, asymmetric=True, logarithmic=False)
    state = np.append(lags, params.number("delta", None, MIN_POWER, MAX_POWER))
    if np.abs(column(lags, GAMMA)).max() > 1.0:
        raise ValueError("each gamma of aparch must lie within ±1, or a shock could be negative")
    if (total := SHOCK_WEIGHT * column(lags, ALPHA).sum() + column(lags, BETA).sum()) > 1.0 + 1e-9:
        raise ValueError(f"aparch needs √(2/π)·Σα + Σβ of at most 1, or its variance explodes: got {total:.10g}")
    if state[OMEGA] == 0.0:
        raise ValueError("aparch needs an omega above 0, or its variance dies away")
    state[VARIANCE] = _advance(state, math.nan)
    return state


def _aparch(state: Vector) -> Aparch:
    lags = state[:-1]
    return Aparch(column(lags, ALPHA), column(lags, GAMMA), column(lags, BETA), state[-1], fitted_noise(state))


def read(state: Vector) -> Reading:
    model, params = _aparch(state), lag_params(state[:-1]) | {"delta": float(state[-1])}
    return fixed_reading(state, params, model.persistence, model.long_run_variance(state[OMEGA]))


def forecast(state: Vector, horizon: int) -> Vector:
    levels, pending = np.full(horizon - 1, state[OMEGA]), column(state[:-1], KNOWN)[1:horizon]
    levels[: pending.size] += pending
    return _aparch(state).mean_path(state[VARIANCE], levels.tolist())


_TYPICAL = {"omega": 2.4e-4, "alpha1": 0.08, "gamma1": 0.5, "beta1": 0.91, "delta": 1.0}
MODEL = StreamModel("aparch", CODE, build, read, forecast, _TYPICAL)
