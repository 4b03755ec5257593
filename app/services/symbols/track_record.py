"""How the VaR that the service really published for a symbol has done."""

import asyncio
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.services.symbols.replaying import corrected_returns
from app.services.wiring import Services
from app.store import layout as at
from app.store.symbols import Snapshot
from engine.backtesting.report import evaluate
from engine.kernel import Matrix, Vector
from engine.online.registry import MODEL_NAMES

MOST_LEVELS = 20


async def published_backtest(
    services: Services, symbol: str, levels: Sequence[float], last: int | None
) -> dict[str, Any]:
    """Score the `last` kept bars, or all, at `levels`, or at every level that was published."""
    snapshot = await services.symbols.snapshot(symbol, -last - 1 if last else 0, None)
    # Read second, so that every switch before the snapshot's last tick is among them.
    switches = await services.store.switches(symbol)
    return {"symbol": symbol} | await asyncio.to_thread(_report, snapshot, switches, levels)


def _report(snapshot: Snapshot, switches: Matrix, levels: Sequence[float]) -> dict[str, Any]:
    ticks, forecasts = snapshot.entries[1:], in_force(snapshot.entries[:-1], switches)
    # Each return is set against what was published for it: the VaR of that side, scaled for an unexpected gap.
    sides = np.where(forecasts[:, at.FLAGS].astype(np.int64) & at.SHORT, -1.0, 1.0)
    returns = corrected_returns(snapshot.record, snapshot.entries)[1:] * sides / np.sqrt(ticks[:, at.GAP_SCALE])
    returns[ticks[:, at.SEQ] < snapshot.record.header[at.TRANSFORM_SINCE]] = np.nan
    codes = forecasts[~np.isnan(returns + forecasts[:, at.VARIANCE]), at.TAG].astype(np.int64) >> at.MODEL_SHIFT & 0xFF
    models = [MODEL_NAMES[code] for code in dict.fromkeys(codes.tolist())]
    return {"models": models} | scores(ticks, forecasts, returns, levels, snapshot.record.levels)


def scores(
    entries: Matrix, forecasts: Matrix, returns: Vector, levels: Sequence[float], present_levels: list[float]
) -> dict[str, Any]:
    """Of the entries that have a return and had a forecast."""
    counted = ~np.isnan(returns + forecasts[:, at.VARIANCE])
    entries, forecasts, returns = entries[counted], forecasts[counted], returns[counted]
    levels = levels or _published_levels(present_levels, forecasts)
    value_at_risk, shortfall = (by_level(forecasts, levels, word) for word in (at.VALUE_AT_RISK, at.EXPECTED_SHORTFALL))
    return {
        "first_seq": int(entries[0, at.SEQ]) if len(entries) else None,
        "last_seq": int(entries[-1, at.SEQ]) if len(entries) else None,
        "levels": levels,
        **evaluate(returns, forecasts[:, at.VARIANCE], value_at_risk, shortfall, levels),
    }


def in_force(entries: Matrix, switches: Matrix) -> Matrix:
    """The forecast that stood when the tick after each entry came: its own, or that of the last switch since."""
    forecasts = entries[:, : at.FORECAST_WORDS].copy()
    for row, switch in zip(entries[:, at.SEQ].searchsorted(switches[:, at.SEQ]).tolist(), switches, strict=True):
        if row < len(entries) and entries[row, at.SEQ] == switch[at.SEQ]:
            forecasts[row] = switch[: at.FORECAST_WORDS]
    return forecasts


def _published_levels(present: list[float], forecasts: Matrix) -> list[float]:
    """The symbol's present levels, then earlier ones from the most recent back."""
    earlier = forecasts[::-1, at.RISK + at.LEVEL :: at.RISK_WORDS]
    return list(dict.fromkeys(present + earlier[~np.isnan(earlier)].tolist()))[:MOST_LEVELS]


def by_level(forecasts: Matrix, levels: Sequence[float], word: int) -> Matrix:
    """A column for each level, with NaN where that level was not published."""
    columns = np.full((len(forecasts), len(levels)), np.nan)
    for column, level in enumerate(levels):
        rows, places = np.nonzero(forecasts[:, at.RISK + at.LEVEL :: at.RISK_WORDS] == level)
        columns[rows, column] = forecasts[rows, at.RISK + at.RISK_WORDS * places + word]
    return columns
