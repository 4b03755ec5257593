"""A book run over a whole table of returns, on the kernels that the service runs."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.display.shown import Shown
from engine.frames.given import Given, rows_of
from engine.inputs import DEFAULT_LEVELS, as_levels, as_returns
from engine.kernel import Matrix, Vector
from engine.models.state import WARM_UP_MOVES
from engine.online.registry import MAX_HORIZON
from engine.portfolio.book import Book
from engine.portfolio.inputs import as_exposures, as_panel, places


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Shown):
    """Row t is the forecast for period t's P&L, made before it, and NaN until every held asset has warmed up.

    Amounts are money, and columns follow `levels`. What has no rows is for the period after the last.
    """

    pnl: Vector
    variance: Vector
    value_at_risk: Matrix
    expected_shortfall: Matrix
    breached: NDArray[np.bool_]
    levels: tuple[float, ...]
    symbols: list[Hashable]
    dates: Any | None
    book: Book
    given: Given

    _view = "portfolio"

    @property
    def exposures(self) -> Vector:
        return self.book.exposures

    @property
    def volatility(self) -> float:
        """The σ of the next period's P&L."""
        return float(np.sqrt(self.book.forecast(np.array(self.levels)).variance[0]))

    @property
    def contributions(self) -> Vector:
        """Each position's part of the VaR at the highest level. They add up to it."""
        return self.book.shares() * self.book.forecast(np.array([max(self.levels)])).value_at_risk[0, 0]

    @property
    def standalone_value_at_risk(self) -> Vector:
        """The VaR that each position would have alone, at the highest level."""
        return self.book.standalone(max(self.levels))

    @property
    def correlation(self) -> Matrix:
        return self.book.correlation()

    @property
    def covariance(self) -> Matrix:
        """Of the assets' returns."""
        return self.correlation * np.outer(self.book.volatilities, self.book.volatilities)

    @property
    def waiting_for(self) -> list[Hashable]:
        """The held assets that have not warmed up, and so leave the book without a forecast."""
        return [self.symbols[index] for index in self.book.unready]

    def risk(self, levels: Any = None, horizon: int = 1) -> list[dict[str, float]]:
        """VaR and ES of the P&L of the next `horizon` periods together, at the run's levels or at others."""
        if isinstance(horizon, bool) or not isinstance(horizon, Integral) or not 1 <= horizon <= MAX_HORIZON:
            raise ValueError(f"horizon must be a whole number from 1 to {MAX_HORIZON:,}, got {horizon!r:.40}")
        confidences = as_levels(self.levels if levels is None else levels)
        rows = np.column_stack([confidences, *self.book.horizon_risk(confidences, int(horizon))]).tolist()
        return [dict(zip(("level", "value_at_risk", "expected_shortfall"), row, strict=True)) for row in rows]

    def stress(self, shocks: Mapping[Hashable, float]) -> Vector:
        """Each position's expected P&L if the named assets have these returns, and the rest follow by correlation."""
        if not isinstance(shocks, Mapping) or not shocks:
            raise ValueError("shocks must map one asset or more to its return, such as {'SPY': -0.1}")
        shocked, sizes = places(list(shocks), self.symbols, "shocks"), as_returns(list(shocks.values()), "shocks")
        for index in shocked:
            if np.isnan(self.book.volatilities[index]):
                raise ValueError(f"{self.symbols[index]!r} cannot be shocked: it has under {WARM_UP_MOVES} moves")
        moves = self.book.moves(dict(zip(shocked, sizes.tolist(), strict=True)))
        return np.where(self.exposures != 0.0, self.exposures * moves, 0.0)


def portfolio(returns: Any, positions: Any, levels: Any = DEFAULT_LEVELS) -> Portfolio:
    """The risk of a book in each period, from what was known before it.

    `returns` are simple, with a row for each period and a column for each asset. NaN stands for no return, as before a
    listing or on a holiday; the asset's next return must then span the gap. `positions` are money, negative if short:
    one for each asset, or a row for each period, held through it. With named columns they may be given by name.
    """
    panel, confidences = as_panel(returns), as_levels(levels)
    exposures = as_exposures(positions, panel)
    book = Book(len(panel.symbols))
    book.hold(exposures[0])
    first, later = book.forecast(confidences), book.follow(panel.returns, exposures[1:], confidences)
    variance, value_at_risk, shortfall = (np.concatenate(parts)[:-1] for parts in zip(first, later, strict=True))
    pnl = np.nansum(exposures[:-1] * panel.returns, axis=1)
    breached = value_at_risk < -pnl[:, None]
    chosen = tuple(confidences.tolist())
    given = rows_of(returns, pnl, panel.order)
    return Portfolio(pnl, variance, value_at_risk, shortfall, breached, chosen, panel.symbols, panel.dates, book, given)
