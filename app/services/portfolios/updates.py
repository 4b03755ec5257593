"""A portfolio's record and entries after each thing that it can publish. Nothing here touches the store."""

import math
import time
import zlib
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import orjson

from app.services.portfolios import documents
from app.services.portfolios.holding import Holding, cautions
from app.services.portfolios.lineup import Lineup
from app.services.portfolios.members import ARRIVED, GAP_SCALE, RETURN, TIME
from app.services.portfolios.reports import Document
from app.store import layout as at
from app.store.entries import USUAL
from app.store.portfolio_record import BACKFILLED, GROSS, MISSING, NET, PortfolioRecord
from engine.kernel import Matrix, Vector
from engine.portfolio.book import Forecasts


class Judged(NamedTuple):
    """A period for the alert rules: each level's window after it, and the levels that it crossed for the first time."""

    windows: Matrix
    crossed: int
    expected: float
    arrived: float


@dataclass
class Update:
    """With no `entries`, only the forecast in force changes. Otherwise `judged` has an item for each."""

    record: PortfolioRecord
    entries: Matrix = field(default_factory=lambda: np.empty((0, at.ENTRY_WORDS)))
    judged: list[Judged] = field(default_factory=list)


def repositioned(old: PortfolioRecord, new: PortfolioRecord) -> PortfolioRecord:
    """`old` with the amounts and settings of `new`. The open period stays with the exposures that it began with."""
    parts = dict(zip(sorted(old.amounts), zip(old.held.tolist(), old.moves.tolist(), strict=True), strict=False))
    kept = np.array([parts.pop(symbol, (0.0, math.nan)) for symbol in sorted(new.amounts)])
    left = old.left + float(np.nansum([held * move for held, move in parts.values()]))
    record = replace(old, unit=new.unit, amounts=new.amounts, levels=new.levels, wait=new.wait, left=left)
    record.held, record.moves = kept.T.copy()
    record.windows, record.latest = np.zeros((len(new.levels), at.WINDOW_WORDS)), old.latest.copy()
    record.windows[:, at.LIMIT] = math.nan
    breaches = crossed = 0
    for place, level in enumerate(new.levels):
        if len(old.windows) and level in old.levels:
            before = old.levels.index(level)
            record.windows[place] = old.windows[before]
            breaches |= (int(old.latest[at.TAG]) >> at.BREACHES_SHIFT + before & 1) << place
            crossed |= (int(old.latest[at.FLAGS]) >> at.CROSSED_SHIFT + before & 1) << place
    record.latest[at.RISK : at.FORECAST_WORDS] = math.nan
    record.latest[at.RISK + at.LEVEL : at.FORECAST_WORDS : at.RISK_WORDS][: len(new.levels)] = new.levels
    _flag(record.latest, len(new.levels), breaches, crossed)
    return record


def switched(record: PortfolioRecord, lineup: Lineup, holding: Holding) -> Update:
    """Another forecast after the open period, for new positions or corrected members. The history stays as it is."""
    record = replace(record, latest=record.latest.copy())
    lineup.close_before(record.key)
    rows = lineup.rows_through(record.key)
    if rows:
        record.moves = np.where(record.held == 0.0, lineup.cells[RETURN, 0], record.moves)
    book, prices = lineup.book_after(rows), lineup.prices(rows)[-1]
    book.hold(holding.exposures(prices))
    _write(record.latest[None], book.forecast(np.array(record.levels)), holding.money(prices[None]))
    _describe(record, lineup, holding, rows, prices)
    return Update(record)


def stopped(record: PortfolioRecord, reasons: Document) -> Update:
    """No forecast, with the `waiting_for` and `warnings` that say why."""
    record = replace(record, latest=record.latest.copy(), stamp=_hash(reasons))
    blank = np.full((1, len(record.levels)), np.nan)
    money = np.array([list(record.amounts.values())]) * (1.0 if record.unit == "positions" else math.nan)
    _write(record.latest[None], Forecasts(blank[:, 0], blank, blank), money)
    record.document = documents.period(record.name, record.latest.tolist())
    record.document |= {"contributions": documents.without_numbers(record)} | reasons
    return Update(record)


def published(record: PortfolioRecord, lineup: Lineup, holding: Holding, start: int, count: int) -> Update:
    """So many of the open periods from row `start`. The period that is open already is revised, alone."""
    rows, levels = slice(start, start + count), len(record.levels)
    revises, cells, prices = lineup.keys[start] == record.key, lineup.cells[:, rows], lineup.prices(rows.stop)[start:]
    exposures, absent = holding.exposures(prices), np.isnan(cells[RETURN])
    held, left = (record.held[None], record.left) if revises else (exposures[:-1], 0.0)
    entries, arrived = np.tile(USUAL, (count, 1)), np.nanmax(cells[ARRIVED], axis=1)
    entries[:, at.SEQ] = entries[:, at.FIRST_SEQ] = record.seq + np.arange(count) + (not revises)
    entries[:, at.TIME], entries[:, at.BAR] = np.fmax.reduce(cells[TIME], axis=1), record.bar or math.nan
    entries[:, at.RETURN] = np.where(absent.all(axis=1), np.nan, np.nansum(held * cells[RETURN], axis=1) + left)
    entries[:, at.GAP_SCALE] = np.nanmin(cells[GAP_SCALE], axis=1)
    entries[:, MISSING] = (absent & (held != 0.0)).sum(axis=1)
    entries[:, at.RECEIVED] = record.latest[at.RECEIVED] if revises else time.time()
    entries[:, BACKFILLED] = np.where(arrived <= record.created, 1.0, np.nan)
    entries[:, at.RISK + at.LEVEL : at.RISK + at.RISK_WORDS * levels : at.RISK_WORDS] = record.levels
    _write(entries, lineup.follow(start, exposures[1:], np.array(record.levels)), holding.money(prices[1:]))
    record = replace(record, windows=record.windows.copy(), key=float(lineup.keys[rows.stop - 1]), left=left)
    record.held, record.moves = held[-1].copy(), cells[RETURN, -1].copy()
    judged = [_judge(record, entry, revises, when) for entry, when in zip(entries, arrived.tolist(), strict=True)]
    _describe(record, lineup, holding, rows.stop, prices[-1])
    return Update(record, entries, judged)


def _judge(record: PortfolioRecord, entry: Vector, revises: bool, arrived: float) -> Judged:
    """Set a period's P&L against the VaR that was in force before it, and make it the latest."""
    windows, levels = record.windows, len(record.levels)
    if not revises:
        windows[:, at.LIMIT] = record.latest[at.RISK + at.VALUE_AT_RISK :: at.RISK_WORDS][:levels]
        windows[:, at.COUNTED], record.expected = 0.0, float(record.latest[at.VARIANCE])
    before = at.tag_byte(record.latest[at.FLAGS], at.CROSSED_SHIFT) if revises else 0
    breaches, loss = 0, -float(entry[at.RETURN]) / math.sqrt(entry[at.GAP_SCALE])
    for place, limit in enumerate(windows[:, at.LIMIT].tolist()):
        if not math.isnan(loss + limit):
            at.count_in_window(windows[place], loss > limit)
            breaches |= (loss > limit) << place
    _flag(entry, levels, breaches, before | breaches)
    record.latest = entry
    return Judged(windows.copy(), breaches & ~before, record.expected, arrived)


def _flag(entry: Vector, levels: int, breaches: int, crossed: int) -> None:
    entry[at.TAG] = levels << at.LEVELS_SHIFT | breaches << at.BREACHES_SHIFT
    entry[at.FLAGS] = crossed << at.CROSSED_SHIFT


def _write(entries: Matrix, forecasts: Forecasts, money: Matrix) -> None:
    end = at.RISK + at.RISK_WORDS * forecasts.value_at_risk.shape[1]
    entries[:, at.VARIANCE], entries[:, GROSS], entries[:, NET] = forecasts.variance, abs(money).sum(1), money.sum(1)
    entries[:, at.RISK + at.VALUE_AT_RISK : end : at.RISK_WORDS] = forecasts.value_at_risk
    entries[:, at.RISK + at.EXPECTED_SHORTFALL : end : at.RISK_WORDS] = forecasts.expected_shortfall


def _describe(record: PortfolioRecord, lineup: Lineup, holding: Holding, rows: int, prices: Vector) -> None:
    book, document = lineup.book_after(rows), documents.period(record.name, record.latest.tolist())
    document["contributions"] = holding.contributions(book, prices, document["risk"])
    record.document = document | cautions(lineup, book.unready, record.key)
    record.stamp = stamp_of(lineup, record.key)


def stamp_of(lineup: Lineup, key: float) -> str:
    return _hash([lineup.members.stamp, np.flatnonzero(lineup.members.reach < key).tolist()])


def _hash(value: object) -> str:
    return f"{zlib.crc32(orjson.dumps(value)):08x}"
