"""All that learns from a bar as it stands: the tail of gains, then the model's own state with its tail of losses."""

import math

import numpy as np

from engine.kernel import Vector, kernel
from engine.online import stream
from engine.online.state import EMPIRICAL, LONGEST_ZERO_RUN, MEAN, NU, VARIANCE, ZERO_RUN, is_ready
from engine.risk import summary

LONG, SHORT = 0, 1
GAINS = 0
STATE = GAINS + summary.SIZE


def new_learner(model_state: Vector) -> Vector:
    return np.concatenate([np.zeros(STATE), model_state])


@kernel
def step(learner: Vector, ret: float) -> None:
    """Take a bar's return, with the pattern divided out."""
    state = learner[STATE:]
    stale = ret == 0.0 and state[ZERO_RUN] >= LONGEST_ZERO_RUN
    if is_ready(state) and state[NU] == EMPIRICAL and not stale:
        summary.record(learner[GAINS:STATE], (state[MEAN] - ret) / math.sqrt(state[VARIANCE]))
    stream.step(state, ret)


@kernel
def risk(
    learner: Vector, side: int, factor: float, levels: Vector, value_at_risk: Vector, expected_shortfall: Vector
) -> None:
    """Fill in one side's VaR and ES for the next bar, whose variance is `factor` times the model's."""
    state = learner[STATE:]
    scale = math.sqrt(factor)
    if side == LONG or state[NU] != EMPIRICAL:
        stream.risk(state, levels, value_at_risk, expected_shortfall)
    else:
        volatility = math.sqrt(stream.variance(state))
        for index in range(len(levels)):
            quantile, tail_mean = summary.empirical_tail(learner[GAINS:STATE], 1.0 - levels[index])
            value_at_risk[index] = volatility * quantile - min(-state[MEAN], 0.99 * volatility * quantile)
            expected_shortfall[index] = volatility * tail_mean - min(-state[MEAN], 0.99 * volatility * tail_mean)
    for index in range(len(levels)):
        value_at_risk[index] *= scale
        expected_shortfall[index] *= scale
