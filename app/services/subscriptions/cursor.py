"""How far a client has come with one symbol, and whether the store still agrees."""

import math
from dataclasses import dataclass

from app.services.subscriptions.topics import Event, Topic
from app.store import layout as at


@dataclass(slots=True)
class Cursor:
    """The last seq that the client has of the symbol created at that time."""

    created: float
    seq: int
    digest: int = 0  # of the forecast with that seq
    received: float = math.nan  # when its tick came, which tells it from one that was sent again after a loss
    breaks: int = 0  # in the feed, when it was last known to agree with the store

    async def is_lost(self, event: Event, topic: Topic) -> bool:
        """Whether the store has gone back to before this tick. The producer may have sent as many again since."""
        if math.isnan(self.received) or (event.seq == self.seq and event.received == self.received):
            return False
        page = await topic.page(event.symbol, self.created, self.seq - 1, 1)
        if page is None:
            return False
        if not len(page.entries):
            return page.last_seq < self.seq
        if page.entries[0, at.SEQ] == self.seq:
            return abs(page.entries[0, at.RECEIVED] - self.received) > 0
        # A later tick has taken its place in the bar.
        return event.first_seq <= self.seq and event.received > self.received
