"""Stored entries as the Forecasts that clients read. NaN is left in, for orjson writes it as null."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.services.ingest.ticks import Outcomes
from app.services.times import format_time
from app.store import layout as at
from app.store.record import Record
from engine.online.registry import MODEL_NAMES, forecast_path
from engine.online.stream import risk

Document = dict[str, Any]


def forecast(symbol: str, entry: Sequence[float], duplicate: bool = False) -> Document:
    """`entry` is a list, which is much faster to index than an array."""
    tag, variance = int(entry[at.TAG]), entry[at.VARIANCE]
    measures = []
    for level in range(tag >> at.LEVELS_SHIFT & 0xFF):
        words = at.RISK + at.RISK_WORDS * level
        measures.append(
            {
                "level": entry[words + at.LEVEL],
                "value_at_risk": entry[words + at.VALUE_AT_RISK],
                "expected_shortfall": entry[words + at.EXPECTED_SHORTFALL],
                "breached": tag >> at.BREACHES_SHIFT + level & 1 == 1,
            }
        )
    return {
        "symbol": symbol,
        "seq": int(entry[at.SEQ]),
        "time": format_time(entry[at.TIME]),
        "model": MODEL_NAMES[tag >> at.MODEL_SHIFT & 0xFF],
        "ready": variance > 0.0,
        "duplicate": duplicate,
        "return": entry[at.RETURN],
        "variance": variance,
        "volatility": math.sqrt(variance),
        "risk": measures,
    }


def history_item(symbol: str, entry: Sequence[float]) -> Document:
    item = forecast(symbol, entry)
    item["price"] = entry[at.PRICE]
    return item


def latest_forecast(symbol: str, record: Record, levels: Sequence[float] | None, horizon: int | None) -> Document:
    """The record's forecast at any levels. `breached` is null at those for which no VaR was published."""
    document = forecast(symbol, record.latest.tolist())
    if levels:
        published = {measure["level"]: measure for measure in document["risk"]}
        value_at_risk, shortfall = np.empty((2, len(levels)))
        risk(record.state, np.array(levels), value_at_risk, shortfall)
        document["risk"] = [
            published.get(level) or {"level": level, "value_at_risk": var, "expected_shortfall": es, "breached": None}
            for level, var, es in zip(levels, value_at_risk.tolist(), shortfall.tolist(), strict=True)
        ]
    if horizon is not None:
        path = forecast_path(record.state, horizon)
        document["path"] = path.tolist()
        document["cumulative_variance"] = float(path.sum())
    return document


def results(symbols: list[str], outcomes: Outcomes) -> list[Document]:
    """A Forecast or an error for each run."""
    width = at.RISK + at.RISK_WORDS * int(_level_counts(outcomes).max(initial=0))
    rows = zip(symbols, outcomes.entries[:, :width].tolist(), outcomes.applied.tolist(), strict=True)
    problems = outcomes.problems
    return [
        {"symbol": symbol, "error": problems[run].document()}
        if run in problems
        else forecast(symbol, entry, not applied)
        for run, (symbol, entry, applied) in enumerate(rows)
    ]


def compact_results(symbols: list[str], outcomes: Outcomes) -> Document:
    """The same by column, as arrays. A refused tick has seq 0 and nulls; a level that a symbol lacks is null."""
    counts = _level_counts(outcomes)
    sound = counts > 0
    entries = np.where(sound[:, None], outcomes.entries[:, : at.RISK + at.RISK_WORDS * counts.max(initial=0)], np.nan)
    breaches = np.where(sound, entries[:, at.TAG], 0).astype(np.int64) >> at.BREACHES_SHIFT
    levels = entries[:, at.RISK + at.LEVEL :: at.RISK_WORDS]
    runs, measures = np.arange(len(entries)), []
    for level in np.unique(levels[~np.isnan(levels)]).tolist():
        place = (levels == level).argmax(axis=1)
        has, words = levels[runs, place] == level, at.RISK + at.RISK_WORDS * place
        measures.append(
            {
                "level": level,
                "value_at_risk": np.where(has, entries[runs, words + at.VALUE_AT_RISK], np.nan),
                "expected_shortfall": np.where(has, entries[runs, words + at.EXPECTED_SHORTFALL], np.nan),
                "breached": has & (breaches >> place & 1 == 1),
            }
        )
    return {
        "seq": np.where(sound, entries[:, at.SEQ], 0).astype(np.int64),
        "duplicate": sound & (outcomes.applied == 0),
        "variance": entries[:, at.VARIANCE].copy(),
        "risk": measures,
        "errors": [
            {"index": run, "symbol": symbols[run], "error": problem.document()}
            for run, problem in sorted(outcomes.problems.items())
        ],
    }


def _level_counts(outcomes: Outcomes) -> np.ndarray:
    """0 for a run that was refused."""
    tags = outcomes.entries[:, at.TAG].copy()
    tags[list(outcomes.problems)] = 0
    return tags.astype(np.int64) >> at.LEVELS_SHIFT & 0xFF
