"""While ticks keep coming, portfolios get a small share of a process's time, and publish several periods at once."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager

from app.services.portfolios.following import Following

LEAST_SHARE, SHARE_EACH, MOST_SHARE = 0.05, 0.005, 0.5
"""Of the time that ticks take: for all portfolios together, by their number."""

_CREDIT_SECONDS = 0.25  # of rest, that may be put off
_LONGEST_REST = 2.0  # after one catch-up
_QUIET_SECONDS = 0.2  # with no tick, after which nothing is owed
_WINDOW_SECONDS = 0.5


class Pace:
    def __init__(self) -> None:
        self.ticks = 0
        """Counts the commits of ticks."""
        self._free_at = 0.0
        self._contested = 0.0  # the share of recent work during which ticks were committed
        self._load = 1.0  # the share of a core that the process has lately had
        self._since, self._cpu = time.monotonic(), time.process_time()

    async def rest(self) -> None:
        """Wait out what earlier work has cost, unless the ticks stop."""
        while (owed := self._free_at - time.monotonic()) > 0.0:
            ticks = self.ticks
            await asyncio.sleep(min(owed, _QUIET_SECONDS))
            if ticks == self.ticks and owed > _QUIET_SECONDS:
                self._free_at = self._contested = 0.0

    @contextmanager
    def working(self, following: Following, portfolios: int) -> Iterator[None]:
        """Work is free as long as it seldom meets a tick."""
        ticks = self.ticks
        yield
        now, spent = time.monotonic(), following.panel.take_spent() if following.panel else 0.0
        if now > self._since + _WINDOW_SECONDS:
            cpu = time.process_time()
            self._load = min(max((cpu - self._cpu) / (now - self._since), 0.25), 1.0)
            self._since, self._cpu = now, cpu
        self._contested += 0.1 * ((ticks != self.ticks) - self._contested)
        if self._contested > 0.25:
            share = min(max(SHARE_EACH * portfolios, LEAST_SHARE), MOST_SHARE) * self._load
            self._free_at = max(self._free_at, now - _CREDIT_SECONDS) + min(spent / share, _LONGEST_REST)
