"""The `results` of many ticks as JSON, without a dictionary for each.

Forecasts that differ only in their numbers share a template, which is made from the Forecast of one of them.
"""

import numpy as np
import orjson

from app.services.ingest.ticks import Outcomes
from app.services.symbols.forecasts import Document, forecast, results
from app.services.times import format_time
from app.store import layout as at
from engine.kernel import Matrix

_FEWEST = 16
_SLOT, _UNUSED = orjson.Fragment(b"%b"), b"%.0b"
_VARYING = ("symbol", "seq", "time", "return", "variance", "volatility")


def bulk_results(symbols: list[str], outcomes: Outcomes) -> list[Document] | orjson.Fragment:
    """What orjson writes as it would `results`."""
    if len(symbols) < _FEWEST or outcomes.problems:
        return results(symbols, outcomes)
    entries, duplicate = outcomes.entries, outcomes.applied == 0
    flags, risk = entries[:, at.FLAGS].astype(np.int64), range(at.RISK, entries.shape[1], at.RISK_WORDS)
    shapes = np.empty((len(symbols), 5 + len(risk)))
    shapes[:, 0] = 4 * (flags & (at.SHORT | at.WARNINGS)) + 2 * duplicate + (entries[:, at.VARIANCE] > 0.0)
    shapes[:, 1:] = entries[:, [at.TAG, at.BAR, at.BAR_START, at.PERIODS, *risk]]
    keys = shapes.view(f"V{shapes[0].nbytes}").ravel().tolist()
    templates = {
        key: _template(entries[run].tolist(), bool(duplicate[run]), len(risk))
        for key, run in dict(zip(keys, range(len(keys)), strict=True)).items()
    }
    columns = [list(map(orjson.dumps, symbols)), _texts(entries[:, at.SEQ].astype(np.int64)), _times(entries)]
    columns += map(_texts, (entries[:, at.RETURN], entries[:, at.VARIANCE], np.sqrt(entries[:, at.VARIANCE])))
    columns += (
        _texts(entries[:, level + word]) for level in risk for word in (at.VALUE_AT_RISK, at.EXPECTED_SHORTFALL)
    )
    rows = list(map(bytes.__mod__, map(templates.__getitem__, keys), zip(*columns, strict=True)))
    for run in np.flatnonzero(flags >> at.CAUSE_SHIFT).tolist():  # a suspect tick's warning is its own
        rows[run] = orjson.dumps(forecast(symbols[run], entries[run].tolist(), bool(duplicate[run])))
    return orjson.Fragment(b"[%b]" % b",".join(rows))


def _template(entry: list[float], duplicate: bool, levels: int) -> bytes:
    """Has a place for each of _VARYING, and then for the VaR and ES of so many levels."""
    document = forecast("", entry, duplicate) | dict.fromkeys(_VARYING, _SLOT)
    for measure in document["risk"]:
        measure["value_at_risk"] = measure["expected_shortfall"] = _SLOT
    if "warnings" in document:
        document["warnings"] = orjson.Fragment(orjson.dumps(document["warnings"]).replace(b"%", b"%%"))
    return orjson.dumps(document) + _UNUSED * 2 * (levels - len(document["risk"]))


def _texts(column: np.ndarray) -> list[bytes]:
    return orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")


def _times(entries: Matrix) -> list[bytes]:
    distinct, places = np.unique(entries[:, at.TIME], return_inverse=True)
    texts = [orjson.dumps(format_time(time)) for time in distinct.tolist()]
    return texts * len(places) if len(texts) == 1 else list(map(texts.__getitem__, places.tolist()))
