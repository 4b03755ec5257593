"""What a portfolio publishes next, from its record and its members."""

import math
from dataclasses import replace

import numpy as np

from app.problems import Problem
from app.services.portfolios import documents
from app.services.portfolios.holding import Holding, cautions
from app.services.portfolios.lineup import Lineup
from app.services.portfolios.members import ARRIVED, RETURN
from app.services.portfolios.updates import Update, published, stamp_of, stopped, switched
from app.store import layout as at
from app.store.portfolio_record import PortfolioRecord

BACKFILL = {"positions": 1000, "quantities": 250}
"""The past periods that a new portfolio's history starts with. Quantities are learned anew in each."""
ONE_BY_ONE = 8
"""Up to so many periods that are due are published one by one, each with its contributions."""
MOST_AT_ONCE = 1000


def wait_of(record: PortfolioRecord) -> float:
    """The seconds that a late member is waited for."""
    return record.wait or (min(max(record.bar / 2.0, 2.0), 30.0) if record.bar else 30.0)


def next_update(record: PortfolioRecord, lineup: Lineup, now: float, since: float) -> tuple[Update | None, float]:
    """The next thing to publish, if any, and when a period that waits falls due.

    The members were read after `now`. Before `since`, the service may have been unable to take their ticks.
    """
    holding = Holding(record.unit, record.amounts, lineup.members)
    if record.unit == "positions":
        lineup.hold(holding.vector)
    if not record.seq or _is_adrift(record, lineup):
        if unready := np.flatnonzero(~lineup.members.ready & (holding.vector != 0.0)).tolist():
            return _unless_published(record, stopped(record, cautions(lineup, unready, -math.inf))), math.inf
        if record.seq and len(lineup.keys):
            return switched(_anchored(record, lineup), lineup, holding), now
        record = replace(record, bar=lineup.members.periods.bar)
    lineup.close_before(record.key)
    start, (due, deadline) = lineup.rows_through(record.key), lineup.due(wait_of(record), now, since)
    if not record.seq:
        past = int((np.nanmax(lineup.cells[ARRIVED, :due], axis=1, initial=0.0) <= record.created).sum())
        if past > BACKFILL[record.unit]:
            lineup.close_before(lineup.keys[past - BACKFILL[record.unit]])
            due -= past - BACKFILL[record.unit]
    if start and not np.array_equal(lineup.cells[RETURN, 0], record.moves, equal_nan=True):
        return published(record, lineup, holding, 0, 1), deadline
    if due > start:
        count = 1 if record.seq and due - start <= ONE_BY_ONE else min(due - start, MOST_AT_ONCE)
        return published(record, lineup, holding, start, count), deadline
    if not record.seq:
        return _unless_published(record, stopped(record, cautions(lineup, [], math.inf))), deadline
    return switched(record, lineup, holding) if record.stamp != stamp_of(lineup, record.key) else None, deadline


def first_update(record: PortfolioRecord, lineup: Lineup, now: float, since: float) -> Update:
    """What a portfolio publishes when it is created or given other amounts."""
    starts_anew = not record.seq or _is_adrift(record, lineup)
    update = next_update(replace(record, stamp=""), lineup, now, since)[0] if starts_anew else None
    return update or switched(record, lineup, Holding(record.unit, record.amounts, lineup.members))


def halted(record: PortfolioRecord, problem: Problem) -> Update | None:
    """No forecast, for the reason given, unless that has been published."""
    return _unless_published(record, stopped(record, documents.stopped_by(problem)))


def _unless_published(record: PortfolioRecord, update: Update) -> Update | None:
    return None if update.record.stamp == record.stamp else update


def _is_adrift(record: PortfolioRecord, lineup: Lineup) -> bool:
    """Whether the open period is none of the members': they have another bar now, or none has come so far."""
    return record.bar != lineup.members.periods.bar or lineup.members.reach.max() < record.key


def _anchored(record: PortfolioRecord, lineup: Lineup) -> PortfolioRecord:
    """The open period ends as it was published, and the members' latest stands for it."""
    key = lineup.keys[max(lineup.rows_through(lineup.members.reach.min()) - 1, 0)]
    held, left = np.zeros(len(record.amounts)), float(np.nan_to_num(record.latest[at.RETURN]))
    return replace(record, key=float(key), bar=lineup.members.periods.bar, held=held, left=left)
