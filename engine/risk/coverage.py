"""Tests of how often, and how evenly, a VaR is breached: Kupiec (1995), Christoffersen (1998), the Basel zones."""

import math
from bisect import bisect_left
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

Breaches = NDArray[np.bool_]
Zone = Literal["green", "amber", "red"]

AMBER_PROBABILITY = 0.95
RED_PROBABILITY = 0.9999


class Verdict(NamedTuple):
    """The outcome of a statistical test. A small p-value is evidence against the forecasts."""

    statistic: float
    p_value: float


def kupiec(breaches: int, observations: int, level: float) -> Verdict:
    """The likelihood ratio test, χ²(1), that the chance of a breach is 1 - level. Too few breaches fail it too."""
    calm = observations - breaches
    nominal = breaches * math.log1p(-level) + calm * math.log(level)
    return _chi_squared_1(2.0 * (_best_loglik(breaches, calm) - nominal))


def independence(breached: Breaches) -> Verdict:
    """Christoffersen's likelihood ratio test, χ²(1), that a breach does not change the chance of the next one."""
    before, after = breached[:-1], breached[1:]
    repeated = int(np.count_nonzero(before & after))
    ended = int(np.count_nonzero(before)) - repeated
    begun = int(np.count_nonzero(after)) - repeated
    calm = before.size - repeated - ended - begun
    markov = _best_loglik(repeated, ended) + _best_loglik(begun, calm)
    return _chi_squared_1(2.0 * (markov - _best_loglik(repeated + begun, ended + calm)))


def conditional_coverage(breached: Breaches, level: float) -> Verdict:
    """Christoffersen's joint test, χ²(2), of the right rate and of independence: the sum of the two statistics."""
    rate = kupiec(int(np.count_nonzero(breached)), breached.size, level)
    statistic = rate.statistic + independence(breached).statistic
    return Verdict(statistic, math.exp(-statistic / 2.0))


def traffic_light(breaches: int, observations: int, level: float) -> Zone:
    """The Basel zone of a count of breaches."""
    amber_from, red_from = zone_cutoffs(observations, level)
    return "red" if breaches >= red_from else "amber" if breaches >= amber_from else "green"


@lru_cache(maxsize=4096)
def zone_cutoffs(observations: int, level: float) -> tuple[int, int]:
    """The fewest breaches that are amber, and red: where a right VaR's binomial CDF reaches 0.95, and 0.9999.

    No breach at all is green, however short the sample.
    """

    def at_most(breaches: int) -> float:
        return float(betainc(observations - breaches, breaches + 1, level))

    counts = range(1, observations)
    return 1 + bisect_left(counts, AMBER_PROBABILITY, key=at_most), 1 + bisect_left(
        counts, RED_PROBABILITY, key=at_most
    )


def _best_loglik(hits: int, misses: int) -> float:
    """The Bernoulli log-likelihood at the observed rate, with 0·log 0 = 0."""
    return sum(count * math.log(count / (hits + misses)) for count in (hits, misses) if count)


def _chi_squared_1(ratio: float) -> Verdict:
    statistic = max(float(ratio), 0.0)
    return Verdict(statistic, math.erfc(math.sqrt(statistic / 2.0)))
