"""GARCH, GJR and IGARCH with fixed parameters: the way a batch fit goes live."""

import math
from functools import partial

from engine.kernel import Vector, kernel
from engine.models.fixed import START, fixed_reading, take_residual
from engine.models.interface import Fields, Reading, StreamModel, reverting_path
from engine.models.lags import ALPHA, BETA, GAMMA, KNOWN, OMEGA, column, fill, lag_params, new_lag_state, push
from engine.models.state import VARIANCE

GARCH_CODE, GJR_CODE, IGARCH_CODE = 101, 102, 103
ROUNDING = 1e-9


@kernel
def update(state: Vector, ret: float) -> float:
    """σ²[t+1] = ω + Σ (α[k] + γ[k]·1[ε[t-k] < 0])·ε[t-k]² + Σ β[k]·σ²[t-k]."""
    residual = take_residual(state, ret)
    if math.isnan(residual):
        return _start(state)
    square = residual * residual
    return push(state, square, square if residual < 0.0 else 0.0, state[VARIANCE])


@kernel
def _start(state: Vector) -> float:
    """Before the sample, ε² and σ² are the start variance, and half of the residuals are negative."""
    return fill(state, state[START], 0.5 * state[START], state[START])


def build(options: Fields, params: Fields, *, asymmetric: bool = False, integrated: bool = False) -> Vector:
    state = new_lag_state(options, params, asymmetric=asymmetric, logarithmic=False)
    params.finish()
    if (column(state, ALPHA) + column(state, GAMMA)).min() < -ROUNDING:
        raise ValueError("each alpha plus its gamma must be at least 0, or the variance could turn negative")
    persistence = _carry(state).sum()
    if integrated and abs(persistence - 1.0) > ROUNDING:
        raise ValueError(f"the alphas and betas of igarch must sum to 1, got {persistence:.10g}")
    if persistence > 1.0 + ROUNDING:
        raise ValueError(f"persistence (Σα + ½Σγ + Σβ) must be at most 1, got {persistence:.10g}")
    if state[OMEGA] == 0.0 and persistence < 1.0 - ROUNDING:
        raise ValueError("omega must be above 0 when persistence is below 1, or the variance dies away")
    state[VARIANCE] = _start(state)
    return state


def _carry(state: Vector) -> Vector:
    """By lag, the share of a period's variance that is expected to come back."""
    return column(state, ALPHA) + 0.5 * column(state, GAMMA) + column(state, BETA)


def read(state: Vector) -> Reading:
    persistence = float(_carry(state).sum())
    if persistence > 1.0 - ROUNDING:
        return fixed_reading(state, lag_params(state), 1.0, None)
    return fixed_reading(state, lag_params(state), persistence, float(state[OMEGA]) / (1.0 - persistence))


def forecast(state: Vector, horizon: int) -> Vector:
    return reverting_path(state[VARIANCE], state[OMEGA], _carry(state), column(state, KNOWN)[1:], horizon)


_TYPICAL = {"omega": 2e-6, "alpha1": 0.08, "beta1": 0.9}
_TYPICAL_GJR = {"omega": 2e-6, "alpha1": 0.03, "gamma1": 0.1, "beta1": 0.9}
_TYPICAL_IGARCH = {"omega": 1e-6, "alpha1": 0.06, "beta1": 0.94}
GARCH = StreamModel("garch", GARCH_CODE, build, read, forecast, _TYPICAL)
GJR = StreamModel("gjr", GJR_CODE, partial(build, asymmetric=True), read, forecast, _TYPICAL_GJR)
IGARCH = StreamModel("igarch", IGARCH_CODE, partial(build, integrated=True), read, forecast, _TYPICAL_IGARCH)
