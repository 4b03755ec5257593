"""What the dashboard draws of symbols: sparklines, returns beside their published forecasts, and residuals."""

import asyncio

import numpy as np

from app.problems import Problem
from app.services.symbols.descriptions import description, overview
from app.services.symbols.forecasts import Document
from app.services.symbols.replaying import amended, corrected, corrected_returns, is_corrected
from app.services.symbols.track_record import by_level, in_force
from app.services.symbols.warnings import Caution, warnings_of
from app.services.times import format_time
from app.services.wiring import Services
from app.store import layout as at
from app.store.connection import StoreError
from app.store.record import Record
from app.store.symbols import Snapshot
from engine.fitting.diagnostics import diagnose
from engine.kernel import Matrix
from engine.online import forecaster

SPARKLINE_TICKS = 60
MIN_RESIDUALS = 30
_LARGEST_RESIDUAL = 1e50


async def rows(services: Services, symbols: list[str]) -> list[Document]:
    found = await asyncio.gather(*(_row(services, symbol) for symbol in symbols))
    return [row for row in found if row is not None]


async def chart(services: Services, symbol: str, last: int, after: int | None, horizon: int) -> Document:
    """`ticks` holds columns, with a row for each bar. Its variance, VaR and ES are those published before it."""
    snapshot, before = await _read(services, symbol, last, after)
    record, entries = snapshot.record, snapshot.entries
    shown = slice(-last, None) if after is None else entries[:, at.SEQ] > after
    columns = {
        "seq": entries[:, at.SEQ].astype(np.int64),
        "first_seq": entries[:, at.FIRST_SEQ].astype(np.int64),
        "time": amended(entries, at.TIME),
        "price": corrected(entries, at.PRICE),
        "return": corrected_returns(record, entries),
        "corrected": is_corrected(entries),
        "void": entries[:, at.FLAGS].astype(np.int64) & at.VOID > 0,
        "short": before[:, at.FLAGS] % (2 * at.SHORT) >= at.SHORT,
        "other_bar": (entries[:, at.BAR] != record.latest[at.BAR]) & (before[:, at.VARIANCE] > 0.0),
        "variance": before[:, at.VARIANCE],
    }
    ticks: Document = {name: values[shown].copy() for name, values in columns.items()}
    ticks["risk"] = [risk_columns(before[shown], level) for level in record.levels]
    return {
        "description": description(symbol, snapshot),
        "revision": record.revision,
        "path": forecaster.variance_path(record.forecaster, horizon),
        "ticks": ticks,
        "suspects": await _suspects(services, symbol, record, entries[shown]),
    }


async def residuals(services: Services, symbol: str, last: int) -> Document:
    """`diagnostics` is None while there are too few residuals. Its QQ points are against the normal distribution."""
    snapshot, before = await _read(services, symbol, last, None)
    ratios = (corrected_returns(snapshot.record, snapshot.entries) / np.sqrt(before[:, at.VARIANCE]))[-last:]
    ratios = np.clip(ratios[~np.isnan(ratios)], -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    diagnostics = await asyncio.to_thread(diagnose, ratios, "normal") if ratios.size >= MIN_RESIDUALS else None
    return {"nobs": ratios.size, "diagnostics": diagnostics}


async def _row(services: Services, symbol: str) -> Document | None:
    try:
        snapshot = await services.store.snapshot(symbol, -SPARKLINE_TICKS)
    except StoreError:
        raise
    except Problem as problem:
        return overview(symbol, problem)
    if snapshot is None:
        return None
    record, entries = snapshot.record, snapshot.entries
    alike = (entries[:, at.SEQ] >= record.header[at.TRANSFORM_SINCE]) & (entries[:, at.BAR] == record.latest[at.BAR])
    variances = np.append(entries[:-1][alike[:-1], at.VARIANCE], record.latest[at.VARIANCE])
    return overview(symbol, record) | {"sparkline": np.sqrt(variances[variances > 0.0])}


async def _suspects(services: Services, symbol: str, record: Record, entries: Matrix) -> list[Caution]:
    """The warnings of those entries that are still suspect, and of the latest suspect tick wherever it is kept."""
    if (latest := record.suspect_seq) is None:
        return []
    if latest not in entries[:, at.SEQ]:
        entries = np.vstack([(await services.symbols.snapshot(symbol, latest - 1, 1)).entries, entries])
    flagged = entries[:, at.FLAGS].astype(np.int64) >> at.CAUSE_SHIFT & 0xFF > 0
    suspect = flagged & ~is_corrected(entries) & (entries[:, at.SEQ] <= latest)
    return [_suspect(symbol, entry) for entry in entries[suspect].tolist()]


def _suspect(symbol: str, entry: list[float]) -> Caution:
    """`confirmation` is the correction that gives the very value that was sent, and so ends the suspicion."""
    warning = warnings_of(symbol, entry)[0]
    if warning["cause"] == "time":
        sent: Document = {"time": format_time(entry[at.TIME])}
    elif int(entry[at.FLAGS]) & at.PRICED:
        sent = {"price": entry[at.PRICE]}
    else:
        sent = {"return": entry[at.RETURN if np.isnan(entry[at.TICK_RETURN]) else at.TICK_RETURN]}
    return warning | {"confirmation": {"seq": warning["seq"], **sent}}


async def _read(services: Services, symbol: str, count: int, after: int | None) -> tuple[Snapshot, Matrix]:
    """`count` entries and the one before them, with the forecast that was published before each."""
    snapshot = await services.symbols.snapshot(symbol, -count - 1 if after is None else max(after - 1, 0), count + 1)
    entries = snapshot.entries
    before = published_before(entries, await services.store.switches(symbol))
    before[entries[:, at.SEQ] < snapshot.record.header[at.TRANSFORM_SINCE]] = np.nan  # these were in other units
    return snapshot, before


def published_before(entries: Matrix, switches: Matrix) -> Matrix:
    """The forecast in force when each entry came, scaled for any gap; NaN for the first."""
    before = np.full((len(entries), at.FORECAST_WORDS), np.nan)
    before[1:] = in_force(entries[:-1], switches)
    scales = entries[:, at.GAP_SCALE, None]
    before[:, at.VARIANCE, None] *= scales
    for word in (at.VALUE_AT_RISK, at.EXPECTED_SHORTFALL):
        before[:, at.RISK + word :: at.RISK_WORDS] *= np.sqrt(scales)
    return before


def risk_columns(forecasts: Matrix, level: float) -> Document:
    words = {"value_at_risk": at.VALUE_AT_RISK, "expected_shortfall": at.EXPECTED_SHORTFALL}
    return {"level": level} | {name: by_level(forecasts, [level], word).ravel() for name, word in words.items()}
