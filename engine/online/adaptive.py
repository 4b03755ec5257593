"""The default model: a learned blend of six estimates of variance, tilted by the direction of the trend.

    blend = Σ w[k]·part[k]                        the weights are positive and sum to 1
    σ²    = blend·exp(Σ c[j]·signal[j])

Four parts are moving averages of r², from three periods long up to the variance target. Two are squared trends,
moving sums of r itself, which see that many moves one way carry more risk than the same moves back and forth. The
signals are the two trends, over sqrt(blend), and a constant. AdaGrad learns w and c on the Gaussian quasi-likelihood.
"""

import math

import numpy as np

from engine.kernel import Matrix, Vector, kernel
from engine.models.interface import Fields, Reading, StreamModel
from engine.models.state import (
    BODY,
    MIN_VARIANCE,
    VARIANCE,
    WARM_COUNT,
    clip,
    is_ready,
    tame,
    warm_variance,
)

CODE = 1

AVERAGE_COUNT, TREND_COUNT = 4, 2
PART_COUNT = AVERAGE_COUNT + TREND_COUNT
TILT_COUNT = TREND_COUNT + 1
TARGET, BIAS = AVERAGE_COUNT - 1, TREND_COUNT  # the last average, and the last tilt

LEARNING_RATE, COUNT, BLEND, AVERAGES = range(BODY, BODY + 4)
TRENDS = AVERAGES + AVERAGE_COUNT
WEIGHTS = TRENDS + TREND_COUNT
TILTS = WEIGHTS + PART_COUNT
WEIGHT_ACCUMULATORS = TILTS + TILT_COUNT
TILT_ACCUMULATORS = WEIGHT_ACCUMULATORS + PART_COUNT
SIZE = TILT_ACCUMULATORS + TILT_COUNT

AVERAGE_RATES = np.array([0.3, 0.1, 0.024, 0.0005])
TREND_DECAYS = np.array([0.86, 0.985])
TREND_GAINS = np.sqrt(1.0 - TREND_DECAYS**2)  # a trend of independent returns then has their variance

WEIGHT_NAMES = tuple(f"weight_{part}" for part in ("fast", "medium", "slow", "target", "short_trend", "long_trend"))
PRIOR_WEIGHTS = np.array([0.07, 0.25, 0.20, 0.37, 0.05, 0.06])
WEIGHT_STEP, WEIGHT_INERTIA = 0.45, 2.0  # AdaGrad's η, and where its accumulators start

TILT_NAMES = ("leverage_short", "leverage_long", "bias")
PRIOR_TILTS = np.array([-0.13, -0.03, 0.0])
TILT_STEPS, TILT_INERTIA = np.array([0.09, 0.09, 0.035]), 24.0
MAX_TILT, MAX_EXPONENT = 0.5, 2.0  # the bounds of each c, and of Σ c·signal

FORGETTING = 0.0003  # the pull of parameters and accumulators to their priors, so that learning never freezes
MAX_SURPRISE = 64.0  # the largest r²/σ² that the score sees
DAMPED_FROM = 15.0  # past this r²/σ², a squared return grows only as its logarithm
FLOOR_KEEP, FLOOR_GAIN = 0.7, 0.04  # a return past 2.74σ always raises the variance, even against the trend


@kernel
def update(state: Vector, ret: float) -> float:
    """Learn from r[t], add it to the parts, and blend them into σ²[t+1]."""
    if not is_ready(state):
        return _seed(state)
    variance = state[VARIANCE]
    surprise = tame(ret, variance) ** 2 / variance
    score = 0.5 * (min(surprise, MAX_SURPRISE) - 1.0)  # the log-likelihood's slope in log σ²
    _learn_weights(state, score)
    _learn_tilts(state, score)

    if surprise > DAMPED_FROM:
        surprise = DAMPED_FROM * (1.0 + math.log(surprise / DAMPED_FROM))
    square = surprise * variance
    _absorb(state, square, math.copysign(math.sqrt(square), ret))
    return max(_combine(state), FLOOR_KEEP * variance + FLOOR_GAIN * square)


@kernel
def _seed(state: Vector) -> float:
    """During the warm-up, every average is its mean squared return."""
    state[COUNT] = state[WARM_COUNT]
    state[BLEND] = warm_variance(state)
    for index in range(AVERAGE_COUNT):
        state[AVERAGES + index] = state[BLEND]
    return state[BLEND]


@kernel
def _part(state: Vector, index: int) -> float:
    return state[AVERAGES + index] if index < AVERAGE_COUNT else state[TRENDS + index - AVERAGE_COUNT] ** 2


@kernel
def _signal(state: Vector, index: int) -> float:
    return 1.0 if index == BIAS else state[TRENDS + index] / math.sqrt(state[BLEND])


@kernel
def _adagrad(state: Vector, accumulator: int, inertia: float, gradient: float) -> float:
    """G += g², fading to `inertia`. Gives g/sqrt(G), which lies within ±1."""
    state[accumulator] += gradient * gradient + FORGETTING * (inertia - state[accumulator])
    return gradient / math.sqrt(state[accumulator])


@kernel
def _learn_weights(state: Vector, score: float) -> None:
    """Each weight grows or shrinks by a factor, which keeps it positive; then they are scaled to sum to 1."""
    rate, total = state[LEARNING_RATE], 0.0
    for index in range(PART_COUNT):
        gradient = score * (_part(state, index) / state[BLEND] - 1.0)
        move = WEIGHT_STEP * _adagrad(state, WEIGHT_ACCUMULATORS + index, WEIGHT_INERTIA, gradient)
        weight = state[WEIGHTS + index]
        state[WEIGHTS + index] += rate * (move * weight + FORGETTING * (PRIOR_WEIGHTS[index] - weight))
        total += state[WEIGHTS + index]
    for index in range(PART_COUNT):
        state[WEIGHTS + index] /= total


@kernel
def _learn_tilts(state: Vector, score: float) -> None:
    for index in range(TILT_COUNT):
        move = TILT_STEPS[index] * _adagrad(
            state, TILT_ACCUMULATORS + index, TILT_INERTIA, score * _signal(state, index)
        )
        tilt = state[TILTS + index]
        tilt += state[LEARNING_RATE] * (move + FORGETTING * (PRIOR_TILTS[index] - tilt))
        state[TILTS + index] = clip(tilt, -MAX_TILT, MAX_TILT)


@kernel
def _absorb(state: Vector, square: float, ret: float) -> None:
    """Add a damped return to the parts. An average is the plain running mean until it has its full length."""
    state[COUNT] += 1.0
    for index in range(AVERAGE_COUNT):
        state[AVERAGES + index] += max(AVERAGE_RATES[index], 1.0 / state[COUNT]) * (square - state[AVERAGES + index])
    for index in range(TREND_COUNT):
        state[TRENDS + index] = TREND_DECAYS[index] * state[TRENDS + index] + TREND_GAINS[index] * ret


@kernel
def _combine(state: Vector) -> float:
    """σ² = blend·exp(Σ c·signal). The blend is kept for the next gradient."""
    blend, tilt = MIN_VARIANCE, 0.0
    for index in range(PART_COUNT):
        blend += state[WEIGHTS + index] * _part(state, index)
    state[BLEND] = blend
    for index in range(TILT_COUNT):
        tilt += state[TILTS + index] * _signal(state, index)
    return blend * math.exp(clip(tilt, -MAX_EXPONENT, MAX_EXPONENT))


def build(options: Fields, params: Fields) -> Vector:
    state = np.zeros(SIZE)
    state[LEARNING_RATE] = options.number("learning_rate", 1.0, 0.0, 2.0)
    weights = np.array([params.number(*named, 1e-9, 1.0) for named in zip(WEIGHT_NAMES, PRIOR_WEIGHTS, strict=True)])
    state[WEIGHTS:TILTS] = weights / weights.sum()
    for index, name in enumerate(TILT_NAMES):
        state[TILTS + index] = params.number(name, PRIOR_TILTS[index], -MAX_TILT, MAX_TILT)
    state[WEIGHT_ACCUMULATORS:TILT_ACCUMULATORS] = WEIGHT_INERTIA
    state[TILT_ACCUMULATORS:] = TILT_INERTIA
    return state


def _transition(state: Vector) -> tuple[Vector, Matrix]:
    """The weights, and how each part's expected gap to the target moves in a period. The target stands still."""
    weights, rates = state[WEIGHTS:TILTS], np.append(AVERAGE_RATES, TREND_GAINS**2)
    rates[TARGET] = 0.0
    matrix = np.diag(1.0 - rates) + np.outer(rates, weights)
    matrix[TARGET, TARGET] = 0.0
    return weights, matrix


def read(state: Vector) -> Reading:
    """Persistence is the rate at which the slowest gap to the target closes."""
    params = dict(zip(WEIGHT_NAMES + TILT_NAMES, state[WEIGHTS:WEIGHT_ACCUMULATORS].tolist(), strict=True))
    persistence = float(np.abs(np.linalg.eigvals(_transition(state)[1])).max())
    long_run = float(state[AVERAGES + TARGET] * math.exp(state[TILTS + BIAS])) if is_ready(state) else None
    return Reading({"learning_rate": float(state[LEARNING_RATE])}, params, persistence, long_run)


def forecast(state: Vector, horizon: int) -> Vector:
    """Each coming r² is replaced by its expected blend, while today's trends, and so their tilt, die away."""
    weights, matrix = _transition(state)
    target, trends = state[AVERAGES + TARGET], state[TRENDS:WEIGHTS]
    gaps = np.append(state[AVERAGES:TRENDS], trends**2) - target
    blends = np.empty(horizon)
    for ahead in range(horizon):
        blends[ahead] = target + weights @ gaps
        gaps = matrix @ gaps
    blends = np.maximum(blends, MIN_VARIANCE)
    fading = TREND_DECAYS ** np.arange(horizon)[:, None]
    tilts = state[TILTS + BIAS] + fading @ (state[TILTS : TILTS + TREND_COUNT] * trends) / np.sqrt(blends)
    path = blends * np.exp(np.clip(tilts, -MAX_EXPONENT, MAX_EXPONENT))
    return path * (state[VARIANCE] / path[0]) ** fading[:, 0]  # what the floor added dies away too


MODEL = StreamModel("adaptive", CODE, build, read, forecast)
