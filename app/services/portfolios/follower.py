"""Decides when each portfolio catches up with its members, so that it is prompt and yet costs ticks little."""

import asyncio
import logging
import math
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from app.problems import Problem
from app.services.portfolios.alerts import PortfolioAlerts
from app.services.portfolios.following import Following
from app.services.portfolios.pacing import Pace
from app.services.portfolios.panel import Panel, Panels
from app.services.portfolios.schedule import RETRY_SECONDS, Schedule
from app.store import layout as at
from app.store import notices
from app.store.portfolios import PortfolioStore

_AT_ONCE = 4
_SOON = 0.025  # seconds

log = logging.getLogger(__name__)


class Follower:
    def __init__(self, store: PortfolioStore, alerts: PortfolioAlerts, panels: Panels) -> None:
        self._store = store
        self._alerts = alerts
        self._panels = panels
        self._schedules: dict[str, Schedule] = {}
        self._by_member: defaultdict[str, set[Schedule]] = defaultdict(set)
        self._turns = asyncio.Semaphore(_AT_ONCE)
        self._pace = Pace()
        self._lost = asyncio.Event()
        self._running = False

    @property
    def listening(self) -> bool:
        return bool(self._schedules)

    def on_notice(self, notice: notices.Notice) -> None:
        if notice.symbols[0].startswith(at.PORTFOLIO_PREFIX):
            self._of_portfolio(notice)
        else:
            self._pace.ticks += 1
            self._of_members(notice)

    def on_loss(self) -> None:
        self._lost.set()

    async def run(self) -> None:
        """Follow until cancelled. At the start, and whenever notices may have been lost, compare all with the store."""
        self._running = True
        try:
            while True:
                self._lost.clear()
                for name in {*await self._store.names(), *self._schedules}:
                    schedule = self._schedule(name)
                    schedule.following.unsure, schedule.following.since = True, time.time()
                    self._wake(schedule, 0.0)
                await self._lost.wait()
        finally:
            self._running = False
            if tasks := [schedule.task for schedule in self._schedules.values() if schedule.task]:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks, timeout=2.0)

    @asynccontextmanager
    async def using(self, name: str) -> AsyncIterator[Following]:
        """A portfolio, which need not exist, for one task at a time."""
        schedule = self._schedule(name)
        schedule.users += 1
        try:
            async with schedule.following.lock:
                yield schedule.following
        finally:
            schedule.users -= 1
            self._plan(schedule)

    def _of_portfolio(self, notice: notices.Notice) -> None:
        schedule = self._schedule(notice.symbols[0].removeprefix(at.PORTFOLIO_PREFIX))
        following, record = schedule.following, schedule.following.record
        if len(notice.rows) and record and notice.rows[0, notices.CREATED] == record.created:
            following.announced = int(notice.rows[0, notices.PORTFOLIO_VERSION])
        else:
            following.unsure = True
        if following.unsure or (record and following.announced > record.version):
            self._wake(schedule, _SOON)

    def _of_members(self, notice: notices.Notice) -> None:
        """A member's new bar changes nothing until the last member has one too, or the wait is over."""
        touched = set()
        for symbol in self._by_member.keys() & notice.symbols:
            for schedule in self._by_member[symbol]:
                schedule.following.heard.add(symbol)
                touched.add(schedule)
        if waiting := [schedule for schedule in touched if schedule.due > -math.inf]:
            revises = notice.kind != "ticks"
            if not revises:
                firsts = notice.rows[:, notices.ENTRY + at.SEQ] + 1.0 - notice.rows[:, notices.TICKS]
                revises = bool((notice.rows[:, notices.ENTRY + at.FIRST_SEQ] < firsts).any())
            for schedule in waiting:
                self._wake(schedule, schedule.delay(revises))

    def _schedule(self, name: str) -> Schedule:
        if name not in self._schedules:

            def new_panel(symbols: Collection[str]) -> Panel:
                # Listen first, so that no tick falls between the reading and the listening.
                self._listen(schedule, {*schedule.members, *symbols})
                return self._panels.new(symbols, schedule.following.lock)

            self._schedules[name] = schedule = Schedule(Following(name, self._store, self._alerts, new_panel))
        return self._schedules[name]

    def _listen(self, schedule: Schedule, members: Collection[str]) -> None:
        for symbol in schedule.members:
            self._by_member[symbol].discard(schedule)
            if not self._by_member[symbol]:
                del self._by_member[symbol]
        for symbol in members:
            self._by_member[symbol].add(schedule)
        schedule.members = members

    def _plan(self, schedule: Schedule) -> None:
        following, record = schedule.following, schedule.following.record
        members = following.panel.symbols if following.panel else ()
        if not schedule.users and members is not schedule.members:
            self._listen(schedule, members)
        if record and following.lineup:
            known = following.lineup.members
            schedule.awaited = set(known.those(known.reach <= record.key))
            schedule.late = set(known.those(known.reach < record.key))
        if following.unsure:
            self._wake(schedule, RETRY_SECONDS)
        elif record is None and not schedule.users and self._schedules.get(following.name) is schedule:
            del self._schedules[following.name]
        else:
            self._wake(
                schedule, min(following.deadline - time.time(), schedule.delay(False) if following.heard else math.inf)
            )

    def _wake(self, schedule: Schedule, delay: float) -> None:
        """Have the portfolio catch up within `delay` seconds."""
        if self._running and (due := time.monotonic() + delay) < schedule.due:
            if schedule.timer:
                schedule.timer.cancel()
            schedule.due, schedule.timer = due, None
            if delay > 0.0:
                schedule.timer = asyncio.get_running_loop().call_later(delay, self._start, schedule)
            else:
                self._start(schedule)

    def _start(self, schedule: Schedule) -> None:
        schedule.due = -math.inf
        if self._running and schedule.task is None:
            schedule.task = asyncio.create_task(self._serve(schedule))

    async def _serve(self, schedule: Schedule) -> None:
        name = schedule.following.name
        try:
            while schedule.due == -math.inf and self._schedules.get(name) is schedule:
                async with self._turns:
                    await self._pace.rest()
                    schedule.due = math.inf
                    await self._catch_up(name)
        finally:
            schedule.task = None

    async def _catch_up(self, name: str) -> None:
        async with self.using(name) as following:
            try:
                with self._pace.working(following, len(self._schedules)):
                    await following.catch_up()
            except Problem as problem:
                if problem.kind == "corrupt-state":
                    log.warning("The portfolio %r is not followed: %s", name, problem.detail)
                    following.record, following.panel, following.unsure = None, None, False
                else:
                    log.debug("The portfolio %r waits for Redis: %s", name, problem.detail)
            except Exception:
                log.exception("Following the portfolio %r failed, and starts again", name)
                following.panel = None
