"""A book's variance and tail, learned from the returns that today's positions would have had.

The variance is a weighted geometric mean of three estimates:

    own          the default model, run on the book's returns (Francq and Zakoïan's virtual historical simulation)
    diversified  (Σ |w[i]|·σ[i])², times the share of the members' squared moves that has lately reached the book
    paired       x·R·x, with x = w·σ and R the members' correlation

For one member all three are its own variance. The first two cost N a period, so they are learned again whenever the
positions change, and so is the tail, from the returns over their mean. A state's `weights` have a gross of 1.
"""

import math

import numpy as np

from engine.kernel import Matrix, Vector, kernel, lean_kernel
from engine.models.state import LONGEST_ZERO_RUN, VARIANCE, is_ready
from engine.online import stream
from engine.portfolio.members import new_model
from engine.risk import summary

OWN_WEIGHT, PAIRED_WEIGHT = 0.4, 0.25
RATES = np.array([0.1, 0.02, 0.004])  # of the averages behind `diversified`
LARGEST_MOVE = 16.0  # a period in which the members' mean z² is larger counts as one of this size
LEAST_SHARE = 1e-16  # of the undiversified variance: what a perfect hedge is left with

# The model expects falls to raise the variance. That holds for a long book's returns and for a short book's negated,
# so it runs on both, and UPRIGHT, from 0 for all short to 1 for all long, says how much the first counts.
OWN_SHARE, UPRIGHT, COUNT, ZERO_RUN, TAIL = range(5)
BOOK_MOVES = TAIL + summary.SIZE
MEMBER_MOVES = BOOK_MOVES + len(RATES)
_MODEL = new_model()
UPRIGHT_MODEL = MEMBER_MOVES + len(RATES)
NEGATED_MODEL = UPRIGHT_MODEL + len(_MODEL)


def new_blend(weights: Vector, own_model: bool) -> Vector:
    """Without `own_model`, `diversified` takes the part of `own`, which knows nothing of calendars or ranges."""
    state = np.concatenate([np.zeros(UPRIGHT_MODEL), _MODEL, _MODEL])
    state[OWN_SHARE] = own_model * OWN_WEIGHT / (1.0 - PAIRED_WEIGHT)
    state[UPRIGHT] = weights[weights > 0.0].sum() / (np.abs(weights).sum() or 1.0)
    return state


@kernel
def learn(state: Vector, weights: Vector, returns: Matrix, scales: Matrix) -> None:
    """Take the periods in which every held member is listed, and one at least has a return."""
    for t in range(len(returns)):
        ret, undiversified, moves, listed, ready, traded = 0.0, 0.0, 0.0, True, True, False
        for index in range(len(weights)):
            weight, scale, move = weights[index], scales[t, index], returns[t, index]
            if weight != 0.0:
                listed, ready = listed and scale != 0.0, ready and scale > 0.0
                undiversified += abs(weight * scale)
                if not math.isnan(move):
                    ret, moves, traded = ret + weight * move, moves + abs(weight / scale) * move * move, True
        if not (listed and traded):
            continue
        state[ZERO_RUN] = state[ZERO_RUN] + 1.0 if ret == 0.0 else 0.0
        if ready and state[ZERO_RUN] <= LONGEST_ZERO_RUN:
            summary.record(state[TAIL:BOOK_MOVES], ret / math.sqrt(_unpaired(state, undiversified)))
        if moves > 0.0:
            _learn_share(state, (ret / undiversified) ** 2, moves / undiversified)
        if state[OWN_SHARE] > 0.0:
            if state[UPRIGHT] > 0.0:
                stream.step(state[UPRIGHT_MODEL:NEGATED_MODEL], ret)
            if state[UPRIGHT] < 1.0:
                stream.step(state[NEGATED_MODEL:], -ret)


@lean_kernel
def variance(state: Vector, weights: Vector, scales: Vector, paired: float) -> float:
    """The variance of the next return; NaN unless every held member is ready."""
    undiversified = 0.0
    for index in range(len(weights)):
        if weights[index] != 0.0:
            if scales[index] <= 0.0:
                return math.nan
            undiversified += abs(weights[index]) * scales[index]
    if undiversified == 0.0:
        return 0.0
    paired = max(paired, LEAST_SHARE * undiversified**2)
    return _mix(_unpaired(state, undiversified), paired, PAIRED_WEIGHT) if state[COUNT] else paired


@kernel
def risk(state: Vector, volatility: float, levels: Vector, value_at_risk: Vector, expected_shortfall: Vector) -> None:
    """Fill in the VaR and ES at each level."""
    for index in range(len(levels)):
        quantile, mean = summary.empirical_tail(state[TAIL:BOOK_MOVES], 1.0 - levels[index])
        value_at_risk[index], expected_shortfall[index] = volatility * quantile, volatility * mean


@lean_kernel
def _learn_share(state: Vector, book: float, members: float) -> None:
    state[COUNT] += 1.0
    damping = min(1.0, LARGEST_MOVE / members)
    for k in range(len(RATES)):
        rate = max(RATES[k], 1.0 / state[COUNT])
        state[BOOK_MOVES + k] += rate * (damping * book - state[BOOK_MOVES + k])
        state[MEMBER_MOVES + k] += rate * (damping * members - state[MEMBER_MOVES + k])


@lean_kernel
def _unpaired(state: Vector, undiversified: float) -> float:
    """The mean of `own` and `diversified`."""
    share = 0.0
    for k in range(len(RATES)):
        share += state[BOOK_MOVES + k] / state[MEMBER_MOVES + k] if state[MEMBER_MOVES + k] > 0.0 else 1.0
    diversified = undiversified**2 * max(share / len(RATES), LEAST_SHARE)
    upright, negated = state[UPRIGHT_MODEL:NEGATED_MODEL], state[NEGATED_MODEL:]
    if not (is_ready(upright) or is_ready(negated)):
        return diversified
    return _mix(diversified, _mix(negated[VARIANCE], upright[VARIANCE], state[UPRIGHT]), state[OWN_SHARE])


@lean_kernel
def _mix(first: float, second: float, weight: float) -> float:
    """The geometric mean in which `second` has this weight."""
    return first if weight == 0.0 else second if weight == 1.0 else first * (second / first) ** weight
