"""GARCH(1,1) by projected stochastic gradient steps on ω, α and β in turn.

The plain step is not scale-free, so by default ω is held in units of the returns' running mean square.
"""

import numpy as np

from engine.kernel import Vector, kernel
from engine.models.interface import MAX_PERSISTENCE, Fields, Reading, StreamModel, reverting_path
from engine.models.state import (
    BODY,
    MAX_VARIANCE,
    MIN_VARIANCE,
    VARIANCE,
    WARM_COUNT,
    clip,
    is_ready,
    tame,
    warm_variance,
)

CODE = 3
SCALED, ANNEAL, COUNT, UNIT, LAST_SQUARE, LAST_VARIANCE = range(BODY, BODY + 6)
GIVEN_OMEGA = LAST_VARIANCE + 1  # a starting ω in the caller's units, which waits for the unit to be known; else 0
OMEGA, ALPHA, BETA, OMEGA_STEP, ALPHA_STEP, BETA_STEP = range(GIVEN_OMEGA + 1, GIVEN_OMEGA + 7)

UNIT_RATE = 0.001  # the running mean square is a plain mean at first, and then forgets at this rate
MIN_OMEGA = 1e-3  # as a share of the running mean square: at zero the variance could die away
MIN_ALPHA = 1e-3  # at zero the variance would not answer a large return
MAX_MOVE = 0.1


@kernel
def update(state: Vector, ret: float) -> float:
    """θ += η·∂ℓ[t]/∂θ for each of ω, α and β, projected; then σ²[t+1] = ω + α·r[t]² + β·σ²[t]."""
    if not is_ready(state):
        return _seed(state)
    square = tame(ret, max(state[VARIANCE], state[UNIT])) ** 2
    pace = (state[COUNT] - state[WARM_COUNT] + 1.0) ** -state[ANNEAL]
    unit = _omega_unit(state)

    omega = state[OMEGA] + _move(state, pace * state[OMEGA_STEP], unit, square)
    state[OMEGA] = max(omega, MIN_OMEGA * state[UNIT] / unit)
    alpha = state[ALPHA] + _move(state, pace * state[ALPHA_STEP], state[LAST_SQUARE], square)
    state[ALPHA] = clip(alpha, MIN_ALPHA, MAX_PERSISTENCE - state[BETA])
    beta = state[BETA] + _move(state, pace * state[BETA_STEP], state[LAST_VARIANCE], square)
    state[BETA] = clip(beta, 0.0, MAX_PERSISTENCE - state[ALPHA])

    state[COUNT] += 1.0
    state[UNIT] = max(state[UNIT] + max(UNIT_RATE, 1.0 / state[COUNT]) * (square - state[UNIT]), MIN_VARIANCE)
    state[LAST_SQUARE], state[LAST_VARIANCE] = square, state[VARIANCE]
    return _variance(state)


@kernel
def _seed(state: Vector) -> float:
    """During the warm-up, the past is its mean squared return."""
    state[COUNT] = state[WARM_COUNT]
    state[UNIT] = state[LAST_SQUARE] = state[LAST_VARIANCE] = warm_variance(state)
    omega = state[GIVEN_OMEGA] or (1.0 - state[ALPHA] - state[BETA]) * state[UNIT]
    state[OMEGA] = max(omega, MIN_OMEGA * state[UNIT]) / _omega_unit(state)
    return _variance(state)


@kernel
def _omega_unit(state: Vector) -> float:
    return state[UNIT] if state[SCALED] else 1.0


@kernel
def _variance(state: Vector) -> float:
    return state[OMEGA] * _omega_unit(state) + state[ALPHA] * state[LAST_SQUARE] + state[BETA] * state[LAST_VARIANCE]


@kernel
def _move(state: Vector, step: float, slope: float, square: float) -> float:
    """η·∂ℓ/∂θ = η·slope·(r² - σ²)/2σ⁴, where slope = ∂σ²/∂θ with the last variance held still."""
    variance = _variance(state)
    return clip(0.5 * step * (slope / variance) * (square / variance - 1.0), -MAX_MOVE, MAX_MOVE)


def build(options: Fields, params: Fields) -> Vector:
    state = np.zeros(BETA_STEP + 1)
    state[SCALED] = options.choice("scaled", True, False)
    eta = options.number("eta", 0.001 if state[SCALED] else 0.005, 0.0, 1.0)
    state[OMEGA_STEP:] = [options.number(f"eta_{name}", eta, 0.0, 1.0) for name in ("omega", "alpha", "beta")]
    state[ANNEAL] = options.number("anneal", 0.0, 0.0, 1.0)
    state[GIVEN_OMEGA] = params.number("omega", 0.0, 0.0, MAX_VARIANCE)
    alpha, beta = params.number("alpha1", 0.05, 0.0, 1.0), params.number("beta1", 0.9, 0.0, 1.0)
    if alpha + beta > 1.0 + 1e-12:
        raise ValueError(f"alpha1 and beta1 of sgd must sum to at most 1, got {alpha + beta:g}")
    state[ALPHA] = min(max(alpha, MIN_ALPHA), MAX_PERSISTENCE)
    state[BETA] = min(beta, MAX_PERSISTENCE - state[ALPHA])
    return state


def _omega(state: Vector) -> float:
    """ω in the caller's units."""
    return float(state[OMEGA] * (state[UNIT] if state[SCALED] else 1.0))


def read(state: Vector) -> Reading:
    steps = dict(zip(("eta_omega", "eta_alpha", "eta_beta"), state[OMEGA_STEP:].tolist(), strict=True))
    options = {"scaled": bool(state[SCALED]), **steps, "anneal": float(state[ANNEAL])}
    alpha, beta = float(state[ALPHA]), float(state[BETA])
    omega = _omega(state) if is_ready(state) else float(state[GIVEN_OMEGA]) or None
    long_run = None if omega is None else omega / (1.0 - alpha - beta)
    return Reading(options, {"omega": omega, "alpha1": alpha, "beta1": beta}, alpha + beta, long_run)


def forecast(state: Vector, horizon: int) -> Vector:
    return reverting_path(state[VARIANCE], _omega(state), np.array([state[ALPHA] + state[BETA]]), np.empty(0), horizon)


MODEL = StreamModel("sgd", CODE, build, read, forecast)
