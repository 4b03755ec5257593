"""Amounts of money or quantities, as exposures to the members' returns, and the documents of a book that holds them."""

from collections.abc import Mapping

import numpy as np

from app.services.portfolios import reports
from app.services.portfolios.lineup import Lineup
from app.services.portfolios.members import Members
from app.services.portfolios.periods import refusal
from app.services.portfolios.reports import Document, named, warning
from app.store import layout as at
from app.store.portfolio_record import Unit
from engine.inputs import MAX_RETURN
from engine.kernel import Vector
from engine.models.state import WARM_UP_MOVES
from engine.portfolio.book import Book

_PERCENT_FROM = 0.3  # a volatility that few returns in fractions have


class Holding:
    """A member whose returns are differences gains that much for each unit, so its exposure is its quantity."""

    def __init__(self, unit: Unit, amounts: Mapping[str, float], members: Members) -> None:
        self.unit, self.amounts, self._members = unit, amounts, members
        self.vector = np.array([amounts.get(symbol, 0.0) for symbol in members.symbols])
        held = self.vector != 0.0
        if unit == "positions" and (odd := held & members.in_differences).any():
            detail = "The returns of {} are differences, which money cannot be multiplied by. Give quantities, or"
            raise refusal("cannot-line-up", members.those(odd), f"{detail} another transform.")
        if unit == "quantities":
            unpriced = held & np.isnan(members.latest[:, at.PRICE]) & (members.latest[:, at.SEQ] > 0.0)
            if (odd := unpriced & ~members.in_differences).any():
                detail = "Quantities are marked at prices, and there is no price of {}. Send prices, or give positions."
                raise refusal("no-price", members.those(odd), detail)

    def money(self, prices: np.ndarray) -> np.ndarray:
        """What each position is worth at one row of prices, or at several."""
        if self.unit == "positions":
            return np.broadcast_to(self.vector, prices.shape)
        return np.where(self.vector != 0.0, self.vector * prices, 0.0)

    def exposures(self, prices: np.ndarray) -> np.ndarray:
        """A member with no price yet is not ready either, and only has to count as held."""
        money = self.money(prices)
        if self.unit == "positions":
            return money
        by_unit = self._members.in_differences | np.isnan(money)
        return np.clip(np.where(by_unit, self.vector, money), -MAX_RETURN, MAX_RETURN)

    def contributions(self, book: Book, prices: Vector, risk: list[Document]) -> list[Document]:
        """The contributions to `risk` of a book that holds this."""
        members, quantities = self._members, self.amounts if self.unit == "quantities" else None
        parts = reports.contributions(book, members.symbols, self.money(prices), reports.highest(risk), quantities)
        by_symbol = dict(zip(members.symbols, parts, strict=True))
        return [by_symbol[symbol] for symbol in self.amounts]


def cautions(lineup: Lineup, unready: list[int], key: float) -> Document:
    """`waiting_for`, and `warnings` if there are any, after the period `key`."""
    members = lineup.members
    behind, warming = members.reach < key, [members.symbols[index] for index in unready]
    late, rows = members.those(behind), lineup.rows_through(key)
    closed = members.those(lineup.absent(rows) & ~behind) if rows else []
    suspect = members.those(members.latest[:, at.FLAGS].astype(np.int64) >> at.CAUSE_SHIFT & 0xFF)
    unpriced = np.isnan(members.latest[:, at.PRICE]) & ~members.in_differences
    large = members.those(unpriced & (members.latest[:, at.VARIANCE] > _PERCENT_FROM**2))
    untimed = members.those(members.counted) if len(members.symbols) > 1 else []
    found = (
        ("member-not-ready", warming, f"There is no forecast yet: each member needs {WARM_UP_MOVES} moves ({{}})."),
        ("late-member", late, "This period has no bar yet of {}. Such a position is in the VaR, but not in the P&L."),
        ("skipped-period", closed, "This period has no bar of {}, as on a holiday. The next P&L will span it."),
        ("suspect-tick", suspect, "The last tick of {} looks wrong. The symbol's forecast says how to correct it."),
        ("large-returns", large, "The returns of {} look like percent, but money is multiplied by them as they are."),
        ("lined-up-by-count", untimed, "Ticks of {} that have no times are lined up by their count."),
    )
    warnings = [warning(code, text.replace("{}", named(symbols)), symbols) for code, symbols, text in found if symbols]
    return {"waiting_for": sorted({*warming, *late})} | ({"warnings": warnings} if warnings else {})
