"""The kernels that run any stream model on its state. None of them allocates."""

import math

from engine.kernel import Vector, kernel
from engine.models.state import (
    BODY,
    EMPIRICAL,
    LONGEST_ZERO_RUN,
    MAX_VARIANCE,
    MEAN,
    MIN_VARIANCE,
    MODEL,
    MOVES,
    NU,
    SUMMARY,
    VARIANCE,
    ZERO_RUN,
    clip,
    is_ready,
    warm_up,
)
from engine.online.models import FIRST_FIXED_CODE, update
from engine.risk.summary import empirical_tail, record
from engine.risk.tail_curves import curve_tail

__all__ = ["is_ready", "step", "step_against", "tail_risk", "variance"]


@kernel
def step(state: Vector, ret: float) -> None:
    """Take the return of period t, in place. The state then forecasts period t + 1."""
    step_against(state, ret, state[VARIANCE])


@kernel
def step_against(state: Vector, ret: float, published: float) -> bool:
    """`step`, with the tail of losses learning the return against the variance `published`. False if nothing learns.

    A long run of zeros means a shut market or a stale feed, and says nothing of the next move, so the state stands
    still. Zeros before the first move count only in a fit's recursion, which has its own start.
    """
    state[ZERO_RUN] = state[ZERO_RUN] + 1.0 if ret == 0.0 else 0.0
    if state[ZERO_RUN] > LONGEST_ZERO_RUN:
        return False
    if ret == 0.0 and state[MOVES] == 0.0:
        if state[MODEL] < FIRST_FIXED_CODE:
            return False
    elif not is_ready(state):
        warm_up(state, ret)
    elif state[NU] == EMPIRICAL:
        record(state[SUMMARY:BODY], (ret - state[MEAN]) / math.sqrt(published))
    state[VARIANCE] = clip(update(state, ret), MIN_VARIANCE, MAX_VARIANCE)
    if ret != 0.0:
        state[MOVES] += 1.0
    return True


@kernel
def variance(state: Vector) -> float:
    """The next period's variance; NaN until ready."""
    return state[VARIANCE] if is_ready(state) else math.nan


@kernel
def tail_risk(
    tail: Vector, nu: float, volatility: float, mean: float, levels: Vector, value_at_risk: Vector, shortfall: Vector
) -> None:
    """Fill in VaR and ES as σ times a standardised loss, less the mean. `tail` is a summary, or the curve for `nu`."""
    for index in range(len(levels)):
        if nu == EMPIRICAL:
            quantile, tail_mean = empirical_tail(tail, 1.0 - levels[index])
        else:
            quantile, tail_mean = curve_tail(tail, nu, 1.0 - levels[index])
        value_at_risk[index] = _net_of_mean(volatility * quantile, mean)
        shortfall[index] = _net_of_mean(volatility * tail_mean, mean)


@kernel
def _net_of_mean(loss: float, mean: float) -> float:
    """An expected gain offsets at most 99% of a loss, so that VaR stays positive at levels near ½."""
    return loss - min(mean, 0.99 * loss)
