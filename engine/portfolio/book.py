"""A book that learns a period at a time. `engine.portfolio` and the service both run on it."""

import copy
import itertools
import math
from typing import NamedTuple

import numpy as np

from engine.kernel import Matrix, Vector, kernel
from engine.online.registry import forecast_path
from engine.portfolio import blend, correlation, members
from engine.portfolio.correlation import Averages
from engine.risk.horizons import over_horizon

_MEMORY_CELLS, _LEAST_MEMORY, _MOST_MEMORY = 2_000_000, 2000, 6000


class Forgotten(Exception):
    """A book was given new positions after `forget`."""


class Forecasts(NamedTuple):
    """In money, with a row for each period and a column for each level. NaN until every held member is ready."""

    variance: Vector
    value_at_risk: Matrix
    expected_shortfall: Matrix


class Book:
    """Its forecast follows from the members' returns and the present exposures alone, whatever was held before.

    With `own_models` false, the members' variances are given with their returns.
    """

    def __init__(self, count: int, own_models: bool = True) -> None:
        self.own_models = own_models
        self.periods = 0
        self.exposures = np.zeros(count)
        self._weights = np.zeros(count)
        self._blend = blend.new_blend(self._weights, own_models)
        self._members = members.new_members(count)
        self._averages = np.zeros((len(correlation.RATES), count, count))
        self._ages = np.zeros(count)
        # The last periods, from which new positions are learned. `_scales` has one row more, for the next period.
        self._memory = min(max(_MEMORY_CELLS // count, _LEAST_MEMORY), _MOST_MEMORY)
        self._returns, self._scales, self._rows = np.empty((0, count)), np.zeros((1, count)), 0

    @property
    def volatilities(self) -> Vector:
        """The members' for the next period; NaN for one that is not ready."""
        return np.where(self._scales[self._rows] > 0.0, self._scales[self._rows], np.nan)

    @property
    def unready(self) -> list[int]:
        """The held members that have not warmed up, and so leave the book without a forecast."""
        return np.flatnonzero((self._scales[self._rows] <= 0.0) & (self.exposures != 0.0)).tolist()

    @property
    def remembers(self) -> bool:
        """Whether the book can take new positions: false after `forget`."""
        return self._rows >= min(self.periods, self._memory)

    @property
    def arrays(self) -> list[np.ndarray]:
        """What takes memory. Forks share some."""
        return [part for part in vars(self).values() if isinstance(part, np.ndarray)]

    def fork(self) -> "Book":
        """A copy to try a period on. It shares the past, so it lasts until this book or a later fork learns."""
        twin = copy.copy(self)
        twin._blend, twin._members = self._blend.copy(), self._members.copy()
        twin._averages, twin._ages = self._averages.copy(), self._ages.copy()
        return twin

    def holding(self, exposures: Vector) -> "Book":
        """A view of the book under other exposures, to read from."""
        twin = copy.copy(self)
        twin.hold(exposures)
        return twin

    def hold(self, exposures: Vector) -> None:
        """Take these exposures from the next period on."""
        weights = exposures / (np.abs(exposures).sum() or 1.0)
        if not np.array_equal(weights, self._weights):
            if not self.remembers:
                raise Forgotten
            past = slice(max(self._rows - self._memory, 0), self._rows)
            self._weights, self._blend = weights, blend.new_blend(weights, self.own_models)
            blend.learn(self._blend, weights, self._returns[past], self._scales[past])
        self.exposures = exposures

    def forget(self) -> None:
        """Free the past, but for what unchanged positions need."""
        self._keep(max(correlation.SEED_AGES), 0)

    def learn(self, returns: Matrix, variances: Matrix | None = None) -> None:
        """Take some periods. `variances` are the members' forecasts after each, NaN where there is no new one."""
        self._advance(returns, variances, np.empty(0))

    def follow(self, returns: Matrix, exposures: Matrix, levels: Vector, variances: Matrix | None = None) -> Forecasts:
        """Take some periods, and give the forecast made after each, for that row of `exposures`."""
        found = _blank(len(returns), len(levels))
        changes = np.flatnonzero((exposures[1:] != exposures[:-1]).any(axis=1)) + 1
        for start, stop in itertools.pairwise([0, *changes.tolist(), len(returns)] if len(returns) else []):
            self.hold(exposures[start])
            part = self._advance(returns[start:stop], None if variances is None else variances[start:stop], levels)
            for whole, piece in zip(found, part, strict=True):
                whole[start:stop] = piece
        return found

    def forecast(self, levels: Vector) -> Forecasts:
        """The next period's, as one row."""
        found, gross = _blank(1, len(levels)), np.abs(self.exposures).sum()
        scales = self._scales[self._rows]
        _forecast(self._blend, self._averages, self.periods, self._weights, gross, scales, levels, 0, *found)
        return found

    def horizon_risk(self, levels: Vector, horizon: int, paths: Matrix | None = None) -> tuple[Vector, Vector]:
        """VaR and ES of the sum of the next periods' P&L, at fixed exposures.

        The book's σ is taken to move as Σ |exposure|·σ does. `paths` has each member's variances, in a row, where the
        book's own models do not make them.
        """
        held = np.flatnonzero(self.exposures)
        variance, value_at_risk, shortfall = self.forecast(levels)
        if not variance[0] > 0.0:
            return value_at_risk[0], shortfall[0]
        if paths is None:
            paths = np.array([forecast_path(self._members[index, members.MODEL :], horizon) for index in held])
        else:
            paths = paths[held]
        return over_horizon(value_at_risk[0], shortfall[0], (abs(self._weights[held]) @ np.sqrt(paths)) ** 2)

    def shares(self) -> Vector:
        """Each position's part of the risk, by Euler's rule on the correlation. They sum to 1; a hedge's is below 0."""
        risks = np.where(self._weights != 0.0, self._weights * self.volatilities, 0.0)
        parts = risks * correlation.covariances(self._averages, self.periods, risks)
        return parts / (parts.sum() or 1.0) + 0.0

    def standalone(self, level: float) -> Vector:
        """The VaR that each position would have alone."""
        return members.standalone(self._members, self.volatilities, self.exposures, level)

    def correlation(self) -> Matrix:
        """For the next period. A member that is not ready has NaN in its row and column."""
        known = self.volatilities * 0.0
        return correlation.matrix(self._averages, self.periods) + known + known[:, None]

    def moves(self, shocks: dict[int, float]) -> Vector:
        """Every member's expected return, given those of the members at some indices: Σ[:, s]·Σ[s, s]⁻¹·shocks."""
        shocked, sizes, volatilities = list(shocks), np.array(list(shocks.values())), self.volatilities
        ties = correlation.matrix(self._averages, self.periods)[:, shocked]
        moves = volatilities * (ties @ np.linalg.solve(ties[shocked], sizes / volatilities[shocked]))
        moves[shocked] = sizes
        return moves

    def _advance(self, returns: Matrix, variances: Matrix | None, levels: Vector) -> Forecasts:
        count = len(returns)
        if self._rows + count > len(self._returns):
            self._keep(self._memory if self.remembers else max(correlation.SEED_AGES), count)
        first, end = self._rows, self._rows + count
        self._returns[first:end] = returns
        given = self._returns[:0] if variances is None else np.ascontiguousarray(variances)
        members.learn(self._members, self._returns[first:end], given, self._scales[first : end + 1])
        found = _blank(count, len(levels))
        self.periods = _run(
            self._blend, self._averages, self._ages, self.periods, self._weights, np.abs(self.exposures).sum(),
            self._returns[:end], self._scales, first, levels, *found,
        )  # fmt: skip
        self._rows = end
        return found

    def _keep(self, rows: int, room: int) -> None:
        """Move the last `rows` periods to new arrays, with room for more."""
        rows = min(rows, self._rows)
        size = rows + room + rows // 16 + 16
        returns, scales = np.empty((size, len(self._ages))), np.empty((size + 1, len(self._ages)))
        returns[:rows] = self._returns[self._rows - rows : self._rows]
        scales[: rows + 1] = self._scales[self._rows - rows : self._rows + 1]
        self._returns, self._scales, self._rows = returns, scales, rows


def _blank(periods: int, levels: int) -> Forecasts:
    return Forecasts(np.empty(periods), np.empty((periods, levels)), np.empty((periods, levels)))


@kernel
def _run(
    state: Vector,
    averages: Averages,
    ages: Vector,
    periods: int,
    weights: Vector,
    gross: float,
    returns: Matrix,
    scales: Matrix,
    first: int,
    levels: Vector,
    variances: Vector,
    value_at_risk: Matrix,
    shortfall: Matrix,
) -> int:
    """Take the rows from `first` on, and count on those that have a return. With levels, forecast after each."""
    for t in range(first, len(returns)):
        if not np.isnan(returns[t]).all():
            periods += 1
            correlation.learn(averages, ages, returns, scales, t, periods)
            blend.learn(state, weights, returns[t : t + 1], scales[t : t + 1])
        if len(levels):
            row, after = t - first, scales[t + 1]
            _forecast(state, averages, periods, weights, gross, after, levels, row, variances, value_at_risk, shortfall)
    return periods


@kernel
def _forecast(
    state: Vector,
    averages: Averages,
    periods: int,
    weights: Vector,
    gross: float,
    scales: Vector,
    levels: Vector,
    row: int,
    variances: Vector,
    value_at_risk: Matrix,
    shortfall: Matrix,
) -> None:
    risks = weights * scales
    paired = (risks * correlation.covariances(averages, periods, risks)).sum()
    variances[row] = gross**2 * blend.variance(state, weights, scales, paired)
    blend.risk(state, math.sqrt(variances[row]), levels, value_at_risk[row], shortfall[row])
