"""EGARCH (Nelson, 1991) with fixed parameters."""

import math

import numpy as np

from engine.kernel import Vector, kernel
from engine.online.fixed import START, fixed_reading, take_residual
from engine.online.interface import MAX_PERSISTENCE, Fields, Reading, StreamModel, reverting_path
from engine.online.lags import ALPHA, BETA, GAMMA, KNOWN, OMEGA, column, fill, lag_params, new_lag_state, push
from engine.online.state import MAX_VARIANCE, VARIANCE, clip

CODE = 104
MEAN_SIZE = math.sqrt(2.0 / math.pi)
LOG_RANGE = 25.0  # how far log σ² may go from its start; a fit rules out parameters that take it further
MAX_MEMORY = 20_000  # the long-run variance is given only if shocks fade within this many periods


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
    if _slowest_root(state) > 1.0 + 1e-9:
        raise ValueError("the betas of egarch make its log variance explode: a single beta must lie within ±1")
    state[VARIANCE] = _start(state)
    return state


def _slowest_root(state: Vector) -> float:
    return float(np.abs(np.roots(np.append(1.0, -column(state, BETA)))).max())


def _shock_gains(state: Vector, count: int) -> Vector:
    """For k < count, the log of the mean factor by which a normal shock scales the variance k + 1 periods later.

    With responses a to |z| and b to z, E exp(a·|z| + b·z) = Σ± exp((a ± b)²/2)·Φ(a ± b).
    """
    from scipy.special import log_ndtr

    size, sign = (
        reverting_path(lags[0], 0.0, column(state, BETA), lags[1:], count)
        for lags in (column(state, ALPHA), column(state, GAMMA))
    )
    rise, fall = (0.5 * slope**2 + log_ndtr(slope) for slope in (size + sign, size - sign))
    return np.logaddexp(rise, fall) - MEAN_SIZE * size


def read(state: Vector) -> Reading:
    persistence, root = float(column(state, BETA).sum()), _slowest_root(state)
    memory = 10.0 / (1.0 - min(root, MAX_PERSISTENCE))
    long_run = None
    if memory <= MAX_MEMORY:
        level = state[OMEGA] / (1.0 - persistence) + _shock_gains(state, int(memory)).sum()
        long_run = math.exp(level) if level < math.log(MAX_VARIANCE) else None
    return fixed_reading(state, lag_params(state), persistence, long_run)


def forecast(state: Vector, horizon: int) -> Vector:
    """The mean of σ² under normal shocks. Under Student-t shocks it would be infinite."""
    first = math.log(state[VARIANCE])
    logs = reverting_path(first, state[OMEGA], column(state, BETA), column(state, KNOWN)[1:], horizon)
    logs[1:] += np.cumsum(_shock_gains(state, horizon))[:-1]
    return np.exp(np.minimum(logs, math.log(MAX_VARIANCE)))


MODEL = StreamModel("egarch", CODE, build, read, forecast)
