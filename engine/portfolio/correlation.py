"""The members' correlation: the even blend of two moving averages of z·zᵀ, shrunk a little to the identity.

    Q[k] ← (1 - λ[k])·Q[k] + λ[k]·z·zᵀ           z = return / scale, cut at ±CUT, and 0 where there is no return
    R    = (1 - δ)·mean(Q[k] scaled to a unit diagonal) + δ·I

Every step keeps Q positive semi-definite, so no book has a negative variance.
"""

import math

import numpy as np
from numpy.typing import NDArray

from engine.kernel import Matrix, Vector, kernel
from engine.models.state import clip

Averages = NDArray[np.float64]  # Q: a matrix for each of RATES

RATES = np.array([0.02, 0.002])
CUT = 4.0
SHRINKAGE, MOST_PERIODS = 0.1, 1000.0
SEED_AGES = (15, 30, 60, 120, 240)
"""The ages at which a member that listed late has its averages made up for the periods before it."""

_TINY = 1e-200


@kernel
def shrinkage(members: int, periods: int) -> float:
    """δ, which grows as the members come to outnumber the periods that the averages remember."""
    return SHRINKAGE * members / max(members + min(periods, MOST_PERIODS), 1.0)


@kernel
def learn(averages: Averages, ages: Vector, returns: Matrix, scales: Matrix, t: int, periods: int) -> None:
    """Take row t, which is the `periods`th of all. `ages` counts each member's periods since its first move."""
    count = len(ages)
    z = np.empty(count)
    for index in range(count):
        z[index] = _standardised(returns[t, index], scales[t, index])
        ages[index] += scales[t, index] != 0.0
    for k in range(len(RATES)):
        rate = max(RATES[k], 1.0 / periods)
        for i in range(count):
            row, pull = averages[k, i], rate * z[i]
            for j in range(count):
                row[j] = (1.0 - rate) * row[j] + pull * z[j]
    oldest = ages.max()
    for index in range(count):
        age = int(ages[index])
        if 1.1 * age < oldest and age in SEED_AGES:
            first = max(t + 1 - age, 0)
            _seed(averages, ages, index, returns[first : t + 1], scales[first : t + 1])


@kernel
def covariances(averages: Averages, periods: int, risks: Vector) -> Vector:
    """R·x, for x = exposure·σ. Then x·R·x is the book's variance, and x[i]·(R·x)[i] member i's part of it."""
    count = len(risks)
    shrunk = shrinkage(int(np.count_nonzero(risks)), periods)
    found, sums = shrunk * risks, np.empty(count)
    for k in range(len(RATES)):
        sums[:] = 0.0
        for i in range(count):
            if risks[i] != 0.0 and averages[k, i, i] > _TINY:
                row, weight = averages[k, i], risks[i] / math.sqrt(averages[k, i, i])
                for j in range(count):
                    sums[j] += weight * row[j]
        for j in range(count):
            own = averages[k, j, j]
            found[j] += (1.0 - shrunk) / len(RATES) * (sums[j] / math.sqrt(own) if own > _TINY else risks[j])
    return found


def matrix(averages: Averages, periods: int) -> Matrix:
    """R itself."""
    own = np.diagonal(averages, axis1=1, axis2=2)
    units = np.where(own > _TINY, np.maximum(own, _TINY) ** -0.5, 0.0)
    blend = sum(average * np.outer(unit, unit) for average, unit in zip(averages, units, strict=True))
    found = (blend + np.transpose(blend)) * (0.5 / len(RATES) * (1.0 - shrinkage(own.shape[1], periods)))
    np.fill_diagonal(found, 1.0)
    return found


@kernel
def _standardised(ret: float, scale: float) -> float:
    return 0.0 if math.isnan(ret) or scale == 0.0 else clip(ret / abs(scale), -CUT, CUT)


@kernel
def _seed(averages: Averages, ages: Vector, young: int, returns: Matrix, scales: Matrix) -> None:
    """Give a late member the averages of z = β·f + noise, fitted on its life so far (after Stambaugh, 1997).

    Left alone, the zeros before its listing would thin its correlations for years. f is the older members weighted by
    their likeness to it, or the likest alone, where that fits far better.
    """
    rows, count = returns.shape
    z, likeness = np.empty((rows, count)), np.zeros(count)
    for t in range(rows):
        for j in range(count):
            z[t, j] = _standardised(returns[t, j], scales[t, j])
        for j in range(count):
            if ages[j] > ages[young]:
                likeness[j] += z[t, j] * z[t, young]
    nearest = np.zeros(count)
    nearest[np.argmax(np.abs(likeness))] = 1.0
    if not likeness.any():
        return
    by_all, by_one = _likeness(z, young, likeness), _likeness(z, young, nearest)
    factor, rho = (nearest, by_one) if 1.0 - by_one**2 < 0.6 * (1.0 - by_all**2) else (likeness, by_all)
    for k in range(len(RATES)):
        with_factor, spread = np.zeros(count), 0.0
        for i in range(count):
            for j in range(count):
                with_factor[j] += factor[i] * averages[k, i, j]
        for j in range(count):
            spread += factor[j] * with_factor[j]
        if spread > _TINY:
            # As large as the members that it is made of, or later periods would not weigh the same for both.
            size = 0.0
            for j in range(count):
                size += abs(factor[j]) * averages[k, j, j]
            size /= np.abs(factor).sum()
            for j in range(count):
                averages[k, young, j] = averages[k, j, young] = rho * with_factor[j] * math.sqrt(size / spread)
            averages[k, young, young] = size


@kernel
def _likeness(z: Matrix, member: int, factor: Vector) -> float:
    """The correlation of a column of z with z·factor."""
    cross, own, other = 0.0, _TINY, _TINY
    for t in range(len(z)):
        value = 0.0
        for j in range(len(factor)):
            value += factor[j] * z[t, j]
        cross, own, other = cross + value * z[t, member], own + z[t, member] ** 2, other + value**2
    return cross / math.sqrt(own) / math.sqrt(other)
