"""What clients can do with stored portfolios."""

import asyncio
import bisect
import time
from collections.abc import Sequence

import numpy as np

from app.problems import Problem, too_large
from app.services.alerts.service import Alerts
from app.services.portfolios import documents, reports
from app.services.portfolios.alerts import PortfolioAlerts
from app.services.portfolios.follower import Follower
from app.services.portfolios.following import Following
from app.services.portfolios.holding import Holding
from app.services.portfolios.lineup import Lineup
from app.services.portfolios.members import existing
from app.services.portfolios.panel import Panels
from app.services.portfolios.publishing import wait_of
from app.services.portfolios.reports import Document
from app.services.symbols.track_record import in_force, scores
from app.services.wiring import Services
from app.store import layout as at
from app.store.portfolio_record import BACKFILLED, PortfolioRecord, Unit
from app.store.portfolios import PortfolioStore
from engine.inputs import DEFAULT_LEVELS
from engine.online import forecaster
from engine.portfolio.book import Book


def unknown_portfolio(name: str) -> Problem:
    return Problem(404, "unknown-portfolio", f"There is no portfolio {name!r}. PUT /v1/portfolios/NAME creates one.")


class Portfolios:
    def __init__(self, services: Services, alerts: Alerts) -> None:
        self.store = PortfolioStore(services.store)
        self.panels = Panels(self.store, services.settings.max_portfolio_bytes)
        self.follower = Follower(self.store, PortfolioAlerts(alerts, self.store), self.panels)
        self._settings = services.settings

    def check_size(self, members: int) -> None:
        if members > self._settings.max_members:
            detail = f"A book has at most {self._settings.max_members:,} members, got {members:,}."
            raise too_large(f"{detail} VOLSTREAM_MAX_MEMBERS sets the limit.")

    async def put(
        self, name: str, unit: Unit, amounts: dict[str, float], levels: list[float] | None, wait: float | None
    ) -> Document:
        """Levels and `wait` that are not given stay as they are."""
        self.check_size(len(amounts))
        async with self.follower.using(name) as following:
            old, most = await self.store.record(name), self._settings.max_portfolios
            if old is None and await self.store.count() >= most:
                detail = f"The service holds its limit of {most:,} portfolios. Delete some, or raise"
                raise Problem(422, "portfolio-limit", f"{detail} VOLSTREAM_MAX_PORTFOLIOS.")
            levels, wait = levels or (old.levels if old else [*DEFAULT_LEVELS]), wait or (old.wait if old else None)
            await following.reposition(PortfolioRecord(name, time.time(), unit, amounts, levels, wait))
            return _description(following)

    async def describe(self, name: str) -> Document:
        async with self.follower.using(name) as following:
            await following.catch_up(everything=True)
            return _description(following)

    async def forecast(self, name: str, levels: Sequence[float], horizon: int | None) -> Document:
        """What was last published, or the same at other levels. `breached` is null where no VaR was published."""
        async with self.follower.using(name) as following:
            await following.catch_up(everything=True)
            record, lineup, document = stored(following), following.lineup, latest(following)
            if not (levels or horizon):
                return document
            published = {measure["level"]: measure for measure in document["risk"]}
            levels = levels or record.levels
            if lineup is None or not document["ready"]:
                return document | reports.without_numbers(levels, horizon)
            holding, rows = Holding(record.unit, record.amounts, lineup.members), lineup.rows_through(record.key)
            prices = lineup.prices(rows)[-1]
            book = await asyncio.to_thread(lambda: lineup.book_after(rows).holding(holding.exposures(prices)))
            risk = reports.totals(book, holding.money(prices), levels)["risk"]
            document["risk"] = [published.get(measure["level"], measure) for measure in risk]
            document["contributions"] = holding.contributions(book, prices, document["risk"])
            return document | await self.over_horizon(lineup, book, levels, horizon)

    async def over_horizon(self, lineup: Lineup, book: Book, levels: Sequence[float], horizon: int | None) -> Document:
        if horizon is None:
            return {}
        if book.own_models:
            return await asyncio.to_thread(reports.over_horizon, book, levels, horizon)
        symbols = lineup.members.symbols
        records = existing(symbols, await self.store.symbols.records(symbols))
        paths = (forecaster.variance_path(record.forecaster, horizon) for record in records)
        return await asyncio.to_thread(lambda: reports.over_horizon(book, levels, horizon, np.array(list(paths))))

    async def history(
        self, name: str, after: int, limit: int, since: float | None = None, until: float | None = None
    ) -> Document:
        """A page of the kept periods, perhaps from `since` to `until`. A negative `after` counts from the end."""
        await self._publish(name)
        if since is None and until is None:
            entries = (await self.store.page(name, after, limit + 1))[1]
        else:
            entries = (await self.store.page(name, max(after, 0), self._settings.max_history))[1]
            times = entries[:, at.TIME]
            entries = entries[
                (times >= (-np.inf if since is None else since)) & (times <= (np.inf if until is None else until))
            ]
            entries = entries[min(after, 0) :]
        items = [documents.period(name, entry) for entry in entries[:limit].tolist()]
        return {"items": items, "next": items[-1]["seq"] if len(entries) > limit else None}

    async def backtest(self, name: str, levels: Sequence[float], last: int | None) -> Document:
        """Score the `last` kept periods, or all, by the VaR that was in force before each."""
        record = await self._publish(name)
        entries = (await self.store.page(name, -last - 1 if last else 0, self._settings.max_history))[1]
        periods, forecasts = entries[1:], in_force(entries[:-1], await self.store.switches(name))
        pnl = np.where(
            forecasts[:, at.VARIANCE] > 0.0, periods[:, at.RETURN] / np.sqrt(periods[:, at.GAP_SCALE]), np.nan
        )
        report = await asyncio.to_thread(scores, periods, forecasts, pnl, levels, record.levels)
        return {"portfolio": name, "backfilled": int((periods[~np.isnan(pnl), BACKFILLED] == 1.0).sum())} | report

    async def page(self, after: str | None, limit: int) -> Document:
        names = await self.store.names()
        names = names[0 if after is None else bisect.bisect_right(names, after) :]
        records = await self.store.records(names[:limit])
        items = [documents.overview(name, record) for name, record in records.items()]
        return {"items": items, "next": names[limit - 1] if len(names) > limit else None}

    async def delete(self, name: str) -> None:
        if not await self.store.delete(name):
            raise unknown_portfolio(name)

    async def _publish(self, name: str) -> PortfolioRecord:
        """Publish what is due, so that a reader finds the periods of the ticks that were acknowledged."""
        async with self.follower.using(name) as following:
            await following.catch_up(everything=True)
            return stored(following)


def stored(following: Following) -> PortfolioRecord:
    if following.record is None:
        raise unknown_portfolio(following.name)
    return following.record


def latest(following: Following) -> Document:
    """The published forecast. `waiting_for` also names the members that hold up the next period."""
    document = dict(stored(following).document)
    if following.lineup and stored(following).seq:
        members = following.lineup.members
        document["waiting_for"] = sorted(
            {*document["waiting_for"], *members.those(members.reach < members.reach.max())}
        )
    return document


def _description(following: Following) -> Document:
    record = stored(following)
    return latest(following) | documents.settings(record, wait_of(record))
