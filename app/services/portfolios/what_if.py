"""The risk of a book that is not stored, and correlations. Nothing here changes a portfolio."""

import math
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.services.portfolios import reports
from app.services.portfolios.documents import bar_name
from app.services.portfolios.following import Following
from app.services.portfolios.holding import Holding, cautions
from app.services.portfolios.lineup import Lineup
from app.services.portfolios.panel import Panel
from app.services.portfolios.periods import refusal
from app.services.portfolios.reports import Document
from app.services.portfolios.service import Portfolios, latest, stored
from app.services.times import format_time
from app.store.portfolio_record import Unit
from engine.inputs import DEFAULT_LEVELS
from engine.portfolio.book import Book


@dataclass
class Question:
    """Without `amounts`, those of `portfolio` are meant, and `trade` is added to them."""

    portfolio: str | None = None
    unit: Unit = "positions"
    amounts: dict[str, float] | None = None
    trade: Mapping[str, float] = field(default_factory=dict)
    levels: Sequence[float] = ()
    horizon: int | None = None
    shocks: Mapping[str, float] = field(default_factory=dict)


class _Moment(NamedTuple):
    """Some members after so many of their open periods, the last of which is `key`."""

    panel: Panel
    lineup: Lineup
    rows: int
    key: float


async def assess(portfolios: Portfolios, question: Question) -> Document:
    if question.portfolio is None:
        amounts, levels = question.amounts or {}, question.levels or DEFAULT_LEVELS
        async with _moment(portfolios, {*amounts, *question.shocks}) as moment:
            blank = {"portfolio": None, "seq": None, "pnl": None}
            return blank | await _answer(portfolios, moment, question, question.unit, amounts, levels)
    async with portfolios.follower.using(question.portfolio) as following:
        await following.catch_up(everything=True)
        record, published = stored(following), latest(following)
        unit, amounts = (question.unit, question.amounts) if question.amounts else (record.unit, dict(record.amounts))
        for symbol, amount in question.trade.items():
            amounts[symbol] = amounts.get(symbol, 0.0) + amount
        if following.lineup is None:  # closing the position in a member that is gone makes the book whole again
            amounts = {symbol: amount for symbol, amount in amounts.items() if amount} or amounts
        async with _moment(portfolios, {*amounts, *question.shocks}, following) as moment:
            answer = await _answer(portfolios, moment, question, unit, amounts, question.levels or record.levels)
        before = {name: published[name] for name in ("gross", "net", "volatility", "risk")}
        return {name: published[name] for name in ("portfolio", "seq", "pnl")} | answer | {"before": before}


async def correlations(portfolios: Portfolios, symbols: list[str], portfolio: str | None) -> Document:
    """Of these symbols, or else of the portfolio's members."""
    if portfolio is None:
        async with _moment(portfolios, symbols) as moment:
            return await moment.panel.work(math.inf, lambda: _correlations(moment, symbols))
    async with portfolios.follower.using(portfolio) as following:
        await following.catch_up(everything=True)
        symbols = list(stored(following).amounts)
        async with _moment(portfolios, symbols, following) as moment:
            return await moment.panel.work(math.inf, lambda: _correlations(moment, symbols))


@asynccontextmanager
async def _moment(
    portfolios: Portfolios, symbols: Collection[str], following: Following | None = None
) -> AsyncIterator[_Moment]:
    """A stored portfolio's last period, if it has all of these members, and otherwise their own last."""
    portfolios.check_size(len(symbols))
    panel, record = (following.panel, following.record) if following and following.lineup else (None, None)
    if panel and record and record.seq and panel.places.keys() >= set(symbols):
        lineup = panel.lineup if panel.lineup and panel.lineup.remembers else await panel.with_past()
        await panel.work(lineup.work(), lambda: lineup.close_before(record.key))
        yield _Moment(panel, lineup, lineup.rows_through(record.key), record.key)
        return
    async with portfolios.panels.borrowed(symbols) as panel:
        lineup = await panel.with_past()
        lineup.members.check_counts()
        # The last periods that some member has yet to reach stay open, so that its bars need no new start.
        key = float(lineup.members.reach.max())
        await panel.work(lineup.work(), lambda: lineup.close_before(lineup.members.reach.min()))
        yield _Moment(panel, lineup, len(lineup.keys), key)


async def _answer(
    portfolios: Portfolios,
    moment: _Moment,
    question: Question,
    unit: Unit,
    amounts: Mapping[str, float],
    levels: Sequence[float],
) -> Document:
    lineup, members = moment.lineup, moment.lineup.members
    holding, prices = Holding(unit, amounts, members), lineup.prices(moment.rows)[-1]

    def work_out() -> tuple[Book, Document]:
        book = lineup.book_after(moment.rows).holding(holding.exposures(prices))
        document = _heading(moment) | reports.totals(book, holding.money(prices), levels)
        document["contributions"] = holding.contributions(book, prices, document["risk"])
        document |= cautions(lineup, book.unready, moment.key)
        if question.shocks:
            shocked = np.array([symbol in question.shocks for symbol in members.symbols])
            units = np.where(members.in_differences, np.abs(prices), 1.0)
            if unusable := members.those(shocked & ~(book.volatilities * units > 0.0)):
                raise refusal(
                    "member-not-ready", unusable, "A shock needs a forecast and a price, and there is none of {}."
                )
            stress = document["stress"] = reports.stress(book, members.symbols, question.shocks, units)
            moves = {move["symbol"]: move for move in stress["moves"]}
            stress["moves"] = [moves[symbol] for symbol in {**amounts, **question.shocks}]
        return book, document

    book, document = await moment.panel.work(lineup.work(relearns=True), work_out)
    return document | await portfolios.over_horizon(lineup, book, levels, question.horizon)


def _correlations(moment: _Moment, symbols: list[str]) -> Document:
    book = moment.lineup.book_after(moment.rows)
    places = [moment.panel.places[symbol] for symbol in symbols]
    correlation, volatilities = book.correlation()[np.ix_(places, places)], book.volatilities[places]
    return {
        "symbols": symbols,
        "correlation": correlation,
        "covariance": correlation * np.outer(volatilities, volatilities),
        **_heading(moment),
        **cautions(moment.lineup, np.flatnonzero(np.isnan(book.volatilities)).tolist(), moment.key),
    }


def _heading(moment: _Moment) -> Document:
    return {"time": format_time(moment.lineup.time(moment.rows)), "bar": bar_name(moment.lineup.members.periods.bar)}
