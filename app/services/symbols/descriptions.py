"""A symbol's row in the listing, and its full description."""

import math

from app.problems import Problem
from app.services.symbols.forecasts import Document, forecast
from app.services.symbols.specs import versions
from app.services.symbols.warnings import warnings_of
from app.services.times import format_time
from app.store import layout as at
from app.store.record import Record
from app.store.symbols import Snapshot
from engine.kernel import Matrix
from engine.online import cadence, chain, forecaster, open_bar
from engine.online.registry import describe
from engine.risk.coverage import traffic_light


def overview(symbol: str, record: Record | Problem) -> Document:
    if isinstance(record, Problem):
        return {"symbol": symbol, "error": record.document()}
    return forecast(symbol, record.latest.tolist()) | _status(record)


def description(symbol: str, snapshot: Snapshot) -> Document:
    record, feed = snapshot.record, snapshot.record.feed
    return {
        "symbol": symbol,
        "seq": record.seq,
        "ready": bool(record.latest[at.VARIANCE] > 0.0),
        **describe(forecaster.model_state(record.forecaster)),
        "version": versions(snapshot)[-1]["version"],
        "levels": record.levels,
        "transform": feed.transform,
        "transform_since": int(record.header[at.TRANSFORM_SINCE]),
        "bar": feed.bar,
        "bar_in_force": chain.bar_in_force(record.state),
        "timezone": feed.timezone,
        "calendar": feed.calendar,
        "side": feed.side,
        "pattern": _pattern(record),
        "refit": snapshot.profile.get("refit") or None,
        "price": float(record.latest[at.PRICE]),
        "time": format_time(float(record.header[at.CLOCK])),
        "created_at": format_time(record.created),
        "state_bytes": record.words().nbytes,
        "warnings": warnings_of(symbol, record.latest.tolist()),
        **_status(record),
    }


def coverage(levels: list[float], windows: Matrix) -> list[Document]:
    """How each level's VaR has done over the last 250 bars."""
    items = []
    for level, window in zip(levels, windows.tolist(), strict=True):
        observed, breaches = int(window[at.OBSERVED]), int(window[at.BREACHES])
        light = traffic_light(breaches, observed, level) if observed else None
        items.append({"level": level, "observations": observed, "breaches": breaches, "traffic_light": light})
    return items


def units(record: Record) -> str:
    """Only returns that the service made from prices have units that it knows."""
    return "given" if math.isnan(record.latest[at.PRICE]) else record.transform


def _status(record: Record) -> Document:
    annual = forecaster.annual_variance(record.forecaster) if record.latest[at.VARIANCE] > 0.0 else None
    return {
        "received_at": format_time(float(record.latest[at.RECEIVED])),
        "coverage": coverage(record.levels, record.windows),
        "units": units(record),
        "annualized_volatility": annual and math.sqrt(annual),
        "open_bar": _open_bar(record),
        "suspect_seq": record.suspect_seq,
    }


def _open_bar(record: Record) -> Document | None:
    """The latest bar so far, with the VaR that it is judged by."""
    latest = record.latest.tolist()
    if math.isnan(latest[at.BAR_START]):
        return None
    low, high = open_bar.extremes(record.state[chain.BAR : chain.SUSPECTS])
    priced, limits = not math.isnan(latest[at.PRICE]), record.windows[:, at.LIMIT] * math.sqrt(latest[at.GAP_SCALE])
    return {
        "start": format_time(latest[at.BAR_START]),
        "end": format_time(float(record.state[chain.CADENCE + cadence.END])),
        "ticks": int(latest[at.SEQ] - latest[at.FIRST_SEQ]) + 1,
        "return": latest[at.RETURN],
        "close": latest[at.PRICE],
        "high": high if priced else None,
        "low": low if priced else None,
        "risk": [
            {"level": level, "value_at_risk": var} for level, var in zip(record.levels, limits.tolist(), strict=True)
        ],
    }


def _pattern(record: Record) -> list[Document] | None:
    """For each time of the local day, the volatility of the bar that starts then, as a multiple of the usual."""
    pattern = forecaster.daily_pattern(record.forecaster)
    if pattern is None:
        return None
    return [
        {"time": f"{int(second) // 3600:02d}:{int(second) // 60 % 60:02d}", "factor": math.sqrt(factor)}
        for second, factor in zip(pattern[0].tolist(), pattern[1].tolist(), strict=True)
    ]
