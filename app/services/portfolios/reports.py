"""A book's risk as the parts of a document. NaN is left in, for orjson writes it as null."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from engine.kernel import Matrix, Vector
from engine.portfolio.book import Book

Document = dict[str, Any]

_MOST_NAMED = 10


def named(symbols: Sequence[str]) -> str:
    """Some symbols, for a sentence."""
    more = len(symbols) - _MOST_NAMED
    return ", ".join(map(repr, symbols[:_MOST_NAMED])) + (f" and {more:,} more" if more > 0 else "")


def warning(code: str, detail: str, symbols: Iterable[str]) -> Document:
    return {"code": code, "detail": detail, "symbols": list(symbols)}


def totals(book: Book, money: Vector, levels: Sequence[float]) -> Document:
    """`money` is each position's worth, which is its exposure unless the member's returns are differences."""
    variance, value_at_risk, shortfall = book.forecast(np.array(levels))
    return {
        "ready": not math.isnan(variance[0]),
        "gross": float(np.abs(money).sum()),
        "net": float(money.sum()),
        "variance": float(variance[0]),
        "volatility": math.sqrt(variance[0]),
        "risk": [measure | {"breached": None} for measure in _measures(levels, value_at_risk[0], shortfall[0])],
    }


def contributions(
    book: Book, symbols: Sequence[str], money: Vector, top: Document, quantities: Mapping[str, float] | None = None
) -> list[Document]:
    """Each position's part of the VaR in `top`, which is the measure at the highest level."""
    rows = zip(symbols, money.tolist(), book.shares().tolist(), book.standalone(top["level"]).tolist(), strict=True)
    items = [
        {
            "symbol": symbol,
            "exposure": exposure,
            "share": share,
            "value_at_risk": share * top["value_at_risk"],
            "standalone_value_at_risk": alone,
        }
        for symbol, exposure, share, alone in rows
    ]
    return items if quantities is None else [item | {"quantity": quantities.get(item["symbol"], 0.0)} for item in items]


def highest(risk: list[Document]) -> Document:
    return max(risk, key=lambda measure: measure["level"])


def over_horizon(book: Book, levels: Sequence[float], horizon: int, paths: Matrix | None = None) -> Document:
    return {"horizon": horizon, "horizon_risk": _measures(levels, *book.horizon_risk(np.array(levels), horizon, paths))}


def without_numbers(levels: Sequence[float], horizon: int | None) -> Document:
    """The measures of a book that has no forecast."""
    blank = _measures(levels, *np.full((2, len(levels)), np.nan))
    risk = {"risk": [measure | {"breached": None} for measure in blank]}
    return risk | ({"horizon": horizon, "horizon_risk": blank} if horizon else {})


def stress(book: Book, symbols: Sequence[str], shocks: Mapping[str, float], units: Vector) -> Document:
    """`shocks` are simple returns. `units` is what such a return is multiplied by to be the member's own."""
    places = {symbols.index(symbol): shock for symbol, shock in shocks.items()}
    moves = book.moves({place: shock * units[place] for place, shock in places.items()})
    pnl = np.where(book.exposures != 0.0, book.exposures * moves, 0.0)
    rows = zip(symbols, (moves / units).tolist(), pnl.tolist(), strict=True)
    items = [{"symbol": symbol, "return": move, "pnl": own, "shocked": symbol in shocks} for symbol, move, own in rows]
    return {"pnl": float(pnl.sum()), "moves": items}


def _measures(levels: Sequence[float], value_at_risk: Vector, shortfall: Vector) -> list[Document]:
    rows = zip(levels, value_at_risk.tolist(), shortfall.tolist(), strict=True)
    return [{"level": level, "value_at_risk": var, "expected_shortfall": es} for level, var, es in rows]
