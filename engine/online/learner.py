"""All that learns from a bar as it stands: the tail of gains, the measures, and the model with its tail of losses.

A learner is these three in one vector; only `adaptive` has measures. Returns come with the pattern divided out.
"""

import math

import numpy as np

from engine.kernel import Vector, lean_kernel
from engine.models.state import BODY, EMPIRICAL, MEAN, MODEL, NU, SUMMARY, VARIANCE, is_ready
from engine.online import adaptive, measures, stream
from engine.online.registry import forecast_path
from engine.risk import summary

LONG, SHORT = 0, 1

STATE_AT = 0  # where the model's state starts
GAINS = 1
MEASURES = GAINS + summary.SIZE


def new_learner(state: Vector) -> Vector:
    own = np.append(np.zeros(MEASURES), measures.new_measures() if state[MODEL] == adaptive.CODE else [])
    own[STATE_AT] = len(own)
    return np.concatenate([own, state])


def model_state(learner: Vector) -> Vector:
    return learner[int(learner[STATE_AT]) :]


@lean_kernel
def step(learner: Vector, ret: float, squared_range: float, realized_variance: float) -> None:
    """Take a bar. NaN is for a measure that it lacks."""
    state = learner[int(learner[STATE_AT]) :]
    learns, before, mean = is_ready(state), state[VARIANCE], state[MEAN]
    published = before * _gain(learner)
    if not (stream.step_against(state, ret, published) and learns):
        return
    if state[NU] == EMPIRICAL:
        summary.record(learner[GAINS:MEASURES], (mean - ret) / math.sqrt(published))
    if learner[STATE_AT] > MEASURES:
        parts = learner[MEASURES : MEASURES + measures.SIZE]
        if parts[measures.TRUST] > 0.0 or not (math.isnan(squared_range) and math.isnan(realized_variance)):
            measure = measures.read(parts, squared_range / before, realized_variance / before, ret * ret / before)
            measures.update(parts, ret, measure, before, state[VARIANCE], state[adaptive.TRENDS])


@lean_kernel
def learn_gain(learner: Vector, standardised: float) -> None:
    """Add a standardised return to the tail of gains alone."""
    summary.record(learner[GAINS:MEASURES], -standardised)


@lean_kernel
def variance(learner: Vector) -> float:
    """The next bar's variance; NaN until ready."""
    return stream.variance(learner[int(learner[STATE_AT]) :]) * _gain(learner)


@lean_kernel
def risk(learner: Vector, side: int, factor: float, levels: Vector, value_at_risk: Vector, shortfall: Vector) -> None:
    """Fill in one side's VaR and ES for the next bar, whose variance is `factor` times the learner's."""
    mean = math.sqrt(factor) * learner[int(learner[STATE_AT]) + MEAN]
    risk_of(learner, side, math.sqrt(variance(learner) * factor), mean, levels, value_at_risk, shortfall)


@lean_kernel
def risk_of(
    learner: Vector, side: int, volatility: float, mean: float, levels: Vector, value_at_risk: Vector, shortfall: Vector
) -> None:
    """The same for any return with this volatility and mean, and the learner's tails."""
    state = learner[int(learner[STATE_AT]) :]
    tail = learner[GAINS:MEASURES] if side == SHORT and state[NU] == EMPIRICAL else state[SUMMARY:BODY]
    stream.tail_risk(tail, state[NU], volatility, -mean if side == SHORT else mean, levels, value_at_risk, shortfall)


def variance_path(learner: Vector, horizon: int) -> Vector:
    """The model's path, with what the measures add dying away."""
    path = forecast_path(model_state(learner), horizon)
    gain = learner[MEASURES + measures.GAIN] if learner[STATE_AT] > MEASURES else 1.0
    return path if gain == 1.0 else path * gain ** (measures.FADING ** np.arange(horizon))


@lean_kernel
def _gain(learner: Vector) -> float:
    return learner[MEASURES + measures.GAIN] if learner[STATE_AT] > MEASURES else 1.0
