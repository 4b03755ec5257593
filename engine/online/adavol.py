"""AdaVol (Werge and Wintenberger, 2020): GARCH(p,q) by AdaGrad on the quasi-likelihood, with variance targeting.

This is the paper's Algorithm 1, with its forecast moved on by one period so that the newest return counts.
"""

import math

import numpy as np

from engine.kernel import Vector, kernel
from engine.models.interface import MAX_ORDER, MAX_PERSISTENCE, Fields, Reading, StreamModel, numbered, reverting_path
from engine.models.state import BODY, MAX_VARIANCE, MIN_VARIANCE, VARIANCE, clip, is_ready, tame

CODE = 2
P, Q, ETA, EPSILON, COUNT, RUNNING_MEAN, TARGET, THETA = range(BODY, BODY + 8)
# From THETA on come rows of p + q slots, each with the α lags first and the β lags after, newest first.
COEFFICIENTS = 0
ACCUMULATORS = 1  # sums of squared gradients
LAGS = 2  # the r² and σ² that the coefficients multiplied for the current forecast
SLOPES = 3  # ∇σ² of the current forecast, then a row for each of the q - 1 before it

MAX_GRADIENT = 1e100  # its square must not overflow


@kernel
def update(state: Vector, ret: float) -> float:
    """Learn from r[t], then σ²[t+1] = γ² + Σ α[i]·(r²[t+1-i] - γ²) + Σ β[j]·(σ²[t+1-j] - γ²)."""
    p, q = int(state[P]), int(state[Q])
    size = p + q
    if is_ready(state):
        ret = tame(ret, max(state[VARIANCE], state[TARGET]))
    square = ret * ret
    count = state[COUNT] = state[COUNT] + 1.0
    variance = state[VARIANCE] if count > 1.0 else max(square, MIN_VARIANCE)
    state[RUNNING_MEAN] += (ret - state[RUNNING_MEAN]) / (count + 1.0)
    state[TARGET] += ((ret - state[RUNNING_MEAN]) ** 2 - state[TARGET]) / count

    _descend(state, size, square, variance)
    _project(state, size)

    lags = THETA + LAGS * size
    for slot in range(lags + size - 1, lags, -1):
        state[slot] = state[slot - 1]
    state[lags] = square
    if q > 0:
        state[lags + p] = variance
    _advance_slopes(state, p, q)
    forecast = state[TARGET]
    for index in range(size):
        forecast += state[THETA + index] * (state[lags + index] - state[TARGET])
    return forecast


@kernel
def _descend(state: Vector, size: int, square: float, variance: float) -> None:
    """g = ∇σ²·(σ² - r²)/2σ⁴;  G += g²;  θ -= η·g/sqrt(G + ε)."""
    surprise = 0.5 * (1.0 - square / variance)
    for index in range(size):
        slope = state[THETA + SLOPES * size + index] / variance
        gradient = clip(slope * surprise, -MAX_GRADIENT, MAX_GRADIENT)
        accumulator = THETA + ACCUMULATORS * size + index
        state[accumulator] += gradient * gradient
        state[THETA + index] -= state[ETA] * gradient / math.sqrt(state[accumulator] + state[EPSILON])


@kernel
def _project(state: Vector, size: int) -> None:
    """The nearest θ ≥ 0 with Σθ ≤ MAX_PERSISTENCE: clip at zero, and share out any excess (Michelot, 1986)."""
    for _ in range(size + 1):
        total, positive = 0.0, 0
        for slot in range(THETA, THETA + size):
            state[slot] = max(state[slot], 0.0)
            total += state[slot]
            positive += state[slot] > 0.0
        if total <= MAX_PERSISTENCE + 1e-15:
            return
        for slot in range(THETA, THETA + size):
            state[slot] -= (total - MAX_PERSISTENCE) / positive


@kernel
def _advance_slopes(state: Vector, p: int, q: int) -> None:
    """∇σ²[t+1] = (lags - γ²) + Σ β[j]·∇σ²[t+1-j]."""
    size = p + q
    for index in range(size):
        newest = THETA + SLOPES * size + index
        slope = state[THETA + LAGS * size + index] - state[TARGET]
        for lag in range(q - 1, -1, -1):
            slope += state[THETA + p + lag] * state[newest + lag * size]
            if lag > 0:
                state[newest + lag * size] = state[newest + (lag - 1) * size]
        state[newest] = slope


def build(options: Fields, params: Fields) -> Vector:
    p = options.integer("p", max(params.order("alpha"), 1), 1, MAX_ORDER)
    q = options.integer("q", max(params.order("beta"), 1), 0, MAX_ORDER)
    state = np.zeros(THETA + (SLOPES + max(q, 1)) * (p + q))
    state[P], state[Q] = p, q
    state[ETA] = options.number("eta", 0.1, 0.0, 10.0)
    state[EPSILON] = options.number("epsilon", 1e-8, 1e-100, 1e100)
    params.number("omega", 0.0, 0.0, MAX_VARIANCE)  # accepted so that `read` round-trips, but set by the target
    start = [params.number(f"alpha{lag + 1}", 0.05 / p, 0.0, 1.0) for lag in range(p)]
    start += [params.number(f"beta{lag + 1}", 0.9 / q, 0.0, 1.0) for lag in range(q)]
    if sum(start) > 1.0 + 1e-12:
        raise ValueError(f"the alphas and betas of adavol must sum to at most 1, got {sum(start):g}")
    state[THETA : THETA + p + q] = start
    return state


def _row(state: Vector, row: int) -> list[Vector]:
    """A row's α part and β part."""
    p, size = int(state[P]), int(state[P] + state[Q])
    return np.split(state[THETA + row * size : THETA + (row + 1) * size], [p])


def read(state: Vector) -> Reading:
    alpha, beta = _row(state, COEFFICIENTS)
    persistence = float(alpha.sum() + beta.sum())
    target = float(state[TARGET]) if is_ready(state) else None
    omega = None if target is None else target * (1.0 - persistence)
    options = {"p": len(alpha), "q": len(beta), "eta": float(state[ETA]), "epsilon": float(state[EPSILON])}
    return Reading(options, {"omega": omega} | numbered("alpha", alpha) | numbered("beta", beta), persistence, target)


def forecast(state: Vector, horizon: int) -> Vector:
    carry, pending = np.zeros(MAX_ORDER), np.zeros(MAX_ORDER)
    for weights, lags in zip(_row(state, COEFFICIENTS), _row(state, LAGS), strict=True):
        carry[: len(weights)] += weights
        for ahead in range(1, len(weights)):
            pending[ahead - 1] += weights[ahead:] @ lags[:-ahead]
    return reverting_path(state[VARIANCE], state[TARGET] * (1.0 - carry.sum()), carry, pending, horizon)


MODEL = StreamModel("adavol", CODE, build, read, forecast)
