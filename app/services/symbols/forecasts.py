"""Stored entries as the Forecasts that clients read. NaN is left in, for orjson writes it as null."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.services.ingest import columns as c
from app.services.ingest.ticks import Outcomes
from app.services.symbols.corrections import corrected_values
from app.services.symbols.warnings import Caution, suspect_warning, warnings_of
from app.services.times import format_time
from app.store import layout as at
from app.store.record import Record
from engine.online import forecaster
from engine.online.chain import SIDES, side_code
from engine.online.durations import format_bar
from engine.online.registry import MODEL_NAMES

Document = dict[str, Any]

_bar_name = functools.lru_cache(256)(format_bar)
_bar_start = functools.lru_cache(4096)(format_time)
_GIVEN = {"high": at.HIGH, "low": at.LOW, "realized_variance": at.REALIZED_VARIANCE}


def forecast(symbol: str, entry: Sequence[float], duplicate: bool = False) -> Document:
    """`entry` is a list, which is much faster to index than an array."""
    tag, flags, variance = int(entry[at.TAG]), int(entry[at.FLAGS]), entry[at.VARIANCE]
    document = {
        "symbol": symbol,
        "seq": int(entry[at.SEQ]),
        "time": format_time(entry[at.TIME]),
        "model": MODEL_NAMES[tag >> at.MODEL_SHIFT & 0xFF],
        "ready": variance > 0.0,
        "duplicate": duplicate,
        "bar": None,
        "periods": int(entry[at.PERIODS]),
        "side": "short" if flags & at.SHORT else "long",
        "return": entry[at.RETURN],
        "variance": variance,
        "volatility": math.sqrt(variance),
        "risk": measures_of(entry),
    }
    if entry[at.BAR] > 0.0:
        document["bar"], document["bar_start"] = _bar_name(entry[at.BAR]), _bar_start(entry[at.BAR_START])
    if flags & at.WARNINGS:
        document["warnings"] = warnings_of(symbol, entry)
    return document


def measures_of(entry: Sequence[float]) -> list[Document]:
    tag, measures = int(entry[at.TAG]), []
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
    return measures


def history_item(symbol: str, entry: Sequence[float]) -> Document:
    """A whole entry, as it was published. Corrections are told beside it."""
    item = forecast(symbol, entry) | {"price": entry[at.PRICE], "first_seq": int(entry[at.FIRST_SEQ])}
    item |= {name: entry[word] for name, word in _GIVEN.items() if not math.isnan(entry[word])}
    if values := corrected_values(entry):
        item["corrected"] = values
    return item


def latest_forecast(
    symbol: str, record: Record, levels: Sequence[float] | None, horizon: int | None, side: str | None = None
) -> Document:
    """The record's forecast at any levels and for either side. `breached` is null where no VaR was published."""
    document = forecast(symbol, record.latest.tolist())
    side, wanted = side or document["side"], np.array(levels or record.levels)
    if levels or side != document["side"]:
        published = {measure["level"]: measure for measure in document["risk"] if side == document["side"]}
        value_at_risk, shortfall = np.empty((2, wanted.size))
        forecaster.risk(record.forecaster, side_code(side), wanted, value_at_risk, shortfall)
        measures = _measures(wanted, value_at_risk, shortfall)
        document["risk"] = [published.get(measure["level"]) or measure | {"breached": None} for measure in measures]
        document["side"] = side
    if horizon is not None:
        path = forecaster.variance_path(record.forecaster, horizon)
        over_horizon = forecaster.horizon_risk(record.forecaster, SIDES.index(side), wanted, horizon)
        document |= {"horizon": horizon, "path": path.tolist(), "cumulative_variance": float(path.sum())}
        document["horizon_risk"] = _measures(wanted, *over_horizon)
    return document


def _measures(levels: np.ndarray, value_at_risk: np.ndarray, shortfall: np.ndarray) -> list[Document]:
    rows = zip(levels.tolist(), value_at_risk.tolist(), shortfall.tolist(), strict=True)
    return [{"level": level, "value_at_risk": var, "expected_shortfall": es} for level, var, es in rows]


def run_forecast(symbol: str, outcomes: Outcomes) -> Document:
    """The reply to a single run. It also warns of the suspect ticks before the run's last."""
    document = forecast(symbol, outcomes.entries[0].tolist(), not outcomes.applied[0])
    if outcomes.suspects:
        earlier = [suspect_event(symbol, event) for event in outcomes.suspects[0]]
        document["warnings"] = earlier + document.get("warnings", [])
    return document


def suspect_event(symbol: str, event: Sequence[float]) -> Caution:
    """The warning for a row of a round's `events`."""
    return suspect_warning(
        symbol, int(event[c.COUNT]), int(event[c.SEQ]), event[c.TIME], event[c.VALUE], event[c.BOUND]
    )


def results(symbols: list[str], outcomes: Outcomes) -> list[Document]:
    """A Forecast or an error for each run."""
    rows = zip(symbols, outcomes.entries.tolist(), outcomes.applied.tolist(), strict=True)
    problems = outcomes.problems
    return [
        {"symbol": symbol, "error": problems[run].document()}
        if run in problems
        else forecast(symbol, entry, not applied)
        for run, (symbol, entry, applied) in enumerate(rows)
    ]


def compact_results(symbols: list[str], outcomes: Outcomes) -> Document:
    """The same by column, as arrays. A refused tick has seq 0 and nulls; a level that a symbol lacks is null."""
    entries, refused = outcomes.entries, list(outcomes.problems)
    if refused:
        entries = entries.copy()
        entries[refused] = np.nan
        entries[np.ix_(refused, [at.SEQ, at.TAG, at.FLAGS])] = 0.0
    duplicate = outcomes.applied == 0
    duplicate[refused] = False
    document = {
        "seq": entries[:, at.SEQ].astype(np.int64),
        "duplicate": duplicate,
        "variance": entries[:, at.VARIANCE].copy(),
        "risk": _risk_columns(entries),
        "errors": [
            {"index": run, "symbol": symbols[run], "error": problem.document()}
            for run, problem in sorted(outcomes.problems.items())
        ],
    }
    if warned := np.flatnonzero(entries[:, at.FLAGS].astype(np.int64) & at.WARNINGS).tolist():
        document["warnings"] = [
            {"index": run, "symbol": symbol, **warning}
            for symbol, run in {symbols[run]: run for run in warned}.items()
            for warning in warnings_of(symbol, entries[run].tolist())
        ]
    return document


def _risk_columns(entries: np.ndarray) -> list[Document]:
    breaches = entries[:, at.TAG].astype(np.int64) >> at.BREACHES_SHIFT
    levels = entries[:, at.RISK + at.LEVEL :: at.RISK_WORDS]
    if len(levels) and (levels == levels[0]).all():
        places = [(level, place, True) for place, level in sorted(enumerate(levels[0].tolist()), key=lambda x: x[1])]
    else:
        matches = ((level, levels == level) for level in np.unique(levels[~np.isnan(levels)]).tolist())
        places = [(level, match.argmax(axis=1), match.any(axis=1)) for level, match in matches]
    measures = []
    for level, place, has in places:
        runs, words = slice(None) if has is True else np.arange(len(entries)), at.RISK + at.RISK_WORDS * place
        measures.append(
            {
                "level": level,
                "value_at_risk": np.where(has, entries[runs, words + at.VALUE_AT_RISK], np.nan),
                "expected_shortfall": np.where(has, entries[runs, words + at.EXPECTED_SHORTFALL], np.nan),
                "breached": has & (breaches >> place & 1 == 1),
            }
        )
    return measures
