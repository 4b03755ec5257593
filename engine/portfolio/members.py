"""Each member's volatility and tails, learned a period at a time. A member's state is one row of a matrix.

A *scale* is the σ that a period's return is judged by. It is negative in the warm-up, where it is no forecast but the
size of the returns so far, and 0 before the member's first move.
"""

import math

import numpy as np

from engine.kernel import Matrix, Vector, kernel
from engine.models.state import LONGEST_ZERO_RUN, NU, VARIANCE, ZERO_RUN, is_ready
from engine.online import stream
from engine.online.registry import new_state
from engine.risk import summary

LOSSES, GAINS, MODEL = 0, summary.SIZE, 2 * summary.SIZE


def new_model() -> Vector:
    """A state of the default model that keeps no tail of its own."""
    state = new_state()
    state[NU] = math.inf
    return state


def new_members(count: int) -> Matrix:
    return np.tile(np.concatenate([np.zeros(MODEL), new_model()]), (count, 1))


@kernel
def learn(members: Matrix, returns: Matrix, variances: Matrix, scales: Matrix) -> None:
    """Take returns[t] under scales[t], and fill in scales[t + 1]. A member with a NaN return stands still.

    `variances` has no rows, or in row t the forecasts made elsewhere after period t, which then replace the models'.
    """
    for t in range(len(returns)):
        for index in range(len(members)):
            ret, scale, state = returns[t, index], scales[t, index], members[index, MODEL:]
            if not math.isnan(ret):
                stream.step(state, ret)
                if scale <= 0.0:
                    scale = scales[t, index] = -math.sqrt(state[VARIANCE])
                elif state[ZERO_RUN] <= LONGEST_ZERO_RUN:
                    summary.record(members[index, LOSSES:GAINS], ret / scale)
                    summary.record(members[index, GAINS:MODEL], -ret / scale)
                if len(variances) == 0 and is_ready(state):
                    scale = math.sqrt(state[VARIANCE])
            if len(variances) and variances[t, index] > 0.0:
                scale = math.sqrt(variances[t, index])
            scales[t + 1, index] = scale


@kernel
def standalone(members: Matrix, scales: Vector, exposures: Vector, level: float) -> Vector:
    """The VaR that each position would have alone."""
    found = np.zeros(len(members))
    for index in range(len(members)):
        if exposures[index] != 0.0:
            tail = LOSSES if exposures[index] > 0.0 else GAINS
            quantile, _ = summary.empirical_tail(members[index, tail : tail + summary.SIZE], 1.0 - level)
            found[index] = abs(exposures[index]) * scales[index] * quantile
    return found
