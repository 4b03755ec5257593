"""EGARCH (Nelson, 1991) with fixed parameters."""

import math

from engine.kernel import Vector, kernel
from engine.models.egarch.means import LOG_RANGE, MEAN_SIZE, Egarch, slowest_root
from engine.models.fixed import START, fitted_noise, fixed_reading, take_residual
from engine.models.interface import Fields, Reading, StreamModel, reverting_path
from engine.models.lags import ALPHA, BETA, GAMMA, KNOWN, OMEGA, column, fill, lag_params, new_lag_state, push
from engine.models.state import VARIANCE, clip

CODE = 104


@kernel
def update(state: Vector, ret: float) -> float:
    """log σ²[t+1] = ω + Σ α[k]·(|z[t-k]| - √(2/π)) + Σ γ[k]·z[t-k] + Σ β[k]·log σ²[t-k], with z = ε/σ."""
    residual = take_residual(state, ret)
    if math.isnan(residual):
        return _start(state)
    z = residual / math.sqrt(state[VARIANCE])
    return _bounded_exp(state, push(state, abs(z) - MEAN_SIZE, z, math.log(state[VARIANCE])))


@kernel
def _start(state: Vector) -> float:
    """Before the sample, σ² is the start variance and the shock terms are zero."""
    return _bounded_exp(state, fill(state, 0.0, 0.0, math.log(state[START])))


@kernel
def _bounded_exp(state: Vector, log_variance: float) -> float:
    centre = math.log(state[START])
    return math.exp(clip(log_variance, centre - LOG_RANGE, centre + LOG_RANGE))


def build(options: Fields, params: Fields) -> Vector:
    state = new_lag_state(options, params, asymmetric=True, logarithmic=True)
    if slowest_root(column(state, BETA)) > 1.0 + 1e-9:
        raise ValueError("the betas of egarch make its log variance explode: a single beta must lie within ±1")
    state[VARIANCE] = _start(state)
    return state


def _egarch(state: Vector) -> Egarch:
    lags = column(state, ALPHA), column(state, GAMMA), column(state, BETA)
    return Egarch(state[OMEGA], *lags, fitted_noise(state), state[START])


def read(state: Vector) -> Reading:
    persistence = float(column(state, BETA).sum())
    return fixed_reading(state, lag_params(state), persistence, _egarch(state).long_run_variance())


def forecast(state: Vector, horizon: int) -> Vector:
    first = math.log(state[VARIANCE])
    logs = reverting_path(first, state[OMEGA], column(state, BETA), column(state, KNOWN)[1:], horizon)
    return _egarch(state).mean_path(logs)


_TYPICAL = {"omega": -0.186, "alpha1": 0.13, "gamma1": -0.07, "beta1": 0.98}
MODEL = StreamModel("egarch", CODE, build, read, forecast, _TYPICAL)
