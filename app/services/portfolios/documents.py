"""Stored entries and records as the documents that clients read."""

import math
from collections.abc import Sequence

from app.problems import Problem
from app.services.portfolios.reports import Document, warning
from app.services.symbols.descriptions import coverage
from app.services.symbols.forecasts import measures_of
from app.services.times import format_time
from app.store import layout as at
from app.store.portfolio_record import BACKFILLED, GROSS, MISSING, NET, PortfolioRecord
from engine.online.durations import format_bar


def period(name: str, entry: Sequence[float]) -> Document:
    """A period's P&L, and the forecast that was published after it."""
    return {
        "portfolio": name,
        "seq": int(entry[at.SEQ]),
        "time": format_time(entry[at.TIME]),
        "ready": entry[at.VARIANCE] >= 0.0,
        "bar": bar_name(entry[at.BAR]),
        "gross": entry[GROSS],
        "net": entry[NET],
        "pnl": entry[at.RETURN],
        "variance": entry[at.VARIANCE],
        "volatility": math.sqrt(entry[at.VARIANCE]),
        "risk": measures_of(entry),
        "missing": int(entry[MISSING]) if entry[MISSING] > 0.0 else 0,
        "backfilled": entry[BACKFILLED] == 1.0,
    }


def bar_name(seconds: float) -> str | None:
    return format_bar(seconds) if seconds > 0.0 else None


def without_numbers(record: PortfolioRecord) -> list[Document]:
    """The contributions of a book that has no forecast."""
    blank = dict.fromkeys(("exposure", "share", "value_at_risk", "standalone_value_at_risk"))
    given = "exposure" if record.unit == "positions" else "quantity"
    return [{"symbol": symbol, **blank, given: amount} for symbol, amount in record.amounts.items()]


def stopped_by(problem: Problem) -> Document:
    symbols = problem.extra["symbols"]
    return {"waiting_for": symbols, "warnings": [warning(problem.kind, problem.detail, symbols)]}


def settings(record: PortfolioRecord, wait: float) -> Document:
    return {
        record.unit: record.amounts,
        "levels": record.levels,
        "wait": wait,
        "created_at": format_time(record.created),
        **_status(record),
    }


def overview(name: str, record: PortfolioRecord | Problem) -> Document:
    if isinstance(record, Problem):
        return {"portfolio": name, "error": record.document()}
    document = {key: value for key, value in record.document.items() if key != "contributions"}
    return document | {"members": len(record.amounts)} | _status(record)


def _status(record: PortfolioRecord) -> Document:
    return {
        "received_at": format_time(record.updated),
        "coverage": coverage(record.levels, record.windows),
    }
