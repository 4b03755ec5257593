"""When one portfolio next reads its members."""

import asyncio
import math
from collections.abc import Collection

from app.services.portfolios.following import Following
from app.services.portfolios.publishing import wait_of

RETRY_SECONDS = 0.5


class Schedule:
    """`awaited` are the members that must tick before another period can be complete. The `late` owe the open one."""

    def __init__(self, following: Following) -> None:
        self.following = following
        self.members: Collection[str] = ()
        self.awaited: set[str] = set()
        self.late: set[str] = set()
        self.due = math.inf
        """On the monotonic clock; minus infinity while it waits for its turn."""
        self.timer: asyncio.TimerHandle | None = None
        self.task: asyncio.Task[None] | None = None
        self.users = 0

    def delay(self, revises: bool) -> float:
        """The seconds that reading the members that were heard from can wait."""
        following = self.following
        if following.refused or following.record is None:
            return RETRY_SECONDS
        if revises or self.awaited <= following.heard or not self.late.isdisjoint(following.heard):
            return 0.0
        return min(wait_of(following.record), 1.0)
