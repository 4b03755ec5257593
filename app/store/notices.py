"""What a commit publishes to the service's other processes, and the feed that reads it."""

import asyncio
import logging
import math
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import orjson
from redis.exceptions import RedisClusterException, RedisError

from app.store.connection import StoreError
from app.store.database import Database
from app.store.version import FORMAT_VERSION
from engine.kernel import Matrix

# A notice's row: the index of its symbol, how many ticks it ends, when the symbol was created, and then the first
# words of an entry.
OWNER, TICKS, CREATED, ENTRY = range(4)
PORTFOLIO_VERSION = ENTRY + 1  # a portfolio's row has, for an entry, its seq and then its record's version

CHANNEL = f"commits:{FORMAT_VERSION}"
"""A process of another format hears none of these. It sees the counters move, and reads the store."""

_CHECK_SECONDS = 1.0

log = logging.getLogger(__name__)


@dataclass
class Notice:
    kind: Literal["ticks", "settings", "deleted", "silent", "portfolio"]
    symbols: list[str]
    rows: Matrix = field(default_factory=lambda: np.empty((0, ENTRY)))
    received: float = math.nan  # the RECEIVED of its ticks
    document: str = ""  # a portfolio's forecast, as JSON

    def encode(self, lane: int) -> bytes:
        """The first row, and then of the others only the columns in which they differ from it."""
        rows, bits = self.rows, self.rows.view(np.uint64)
        varying = np.flatnonzero((bits != bits[0]).any(axis=0)).tolist() if len(rows) > 1 else []
        head = orjson.dumps([self.kind, self.symbols, rows.shape, varying, self.received, self.document])
        return b"%d:%s\n%s%s" % (lane, head, rows[:1].tobytes(), rows[1:].take(varying, axis=1).tobytes())

    @classmethod
    def decode(cls, payload: bytes, verdicts: bytes) -> "Notice":
        """The notice of a commit, less the rows of symbols that it did not commit."""
        head, _, body = payload.partition(b"\n")
        kind, symbols, (count, width), varying, received, document = orjson.loads(head)
        words = np.frombuffer(body)
        rows = np.tile(words[:width], count).reshape(count, width)
        if varying:
            rows[1:, varying] = words[width:].reshape(count - 1, -1)
        committed = np.frombuffer(verdicts, np.uint8) == ord("y")
        return cls(kind, symbols, rows[committed[rows[:, OWNER].astype(np.int64)]], received or math.nan, document)


class NoticeFeed:
    """Follows every commit of the deployment.

    Pub/sub can drop messages, and a failover can undo commits. Each lane numbers its commits, so a number out of turn,
    or a counter that stays apart from the messages, shows either; `on_loss` is then called, as it is after every new
    connection. A lane whose node is down does not keep the others from being heard.
    """

    def __init__(
        self,
        database: Database,
        wanted: Callable[[], bool],
        on_notice: Callable[[Notice], None],
        on_loss: Callable[[], None],
    ) -> None:
        self._database = database
        self._wanted = wanted
        self._on_notice = on_notice
        self._on_loss = on_loss
        self._seen: list[int] = []

    async def run(self) -> None:
        """Listen until cancelled, connecting again as needed."""
        while True:
            try:
                await self._listen()
            except* (RedisError, RedisClusterException, StoreError, OSError) as errors:
                log.debug("The notice feed lost Redis: %r", errors.exceptions[0])
            await asyncio.sleep(0.2)

    async def _listen(self) -> None:
        redis = self._database.redis
        async with AsyncExitStack() as stack:
            async with asyncio.timeout(redis.timeout):
                pubsub = await stack.enter_async_context(redis.subscription(self._database.keys.channel(CHANNEL)))
            counters = await self._counters()
            self._seen = [counters.get(lane, 0) for lane in range(self._database.keys.lanes)]
            self._on_loss()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._receive(pubsub))
                tasks.create_task(self._watch_counters())

    async def _receive(self, pubsub: Any) -> None:
        async for message in pubsub.listen():
            if message["type"] == "message":
                number, verdicts, lane, payload = message["data"].split(b":", 3)
                if number != b"0":
                    if int(number) != self._seen[int(lane)] + 1:
                        self._on_loss()
                    self._seen[int(lane)] = int(number)
                if self._wanted() or payload.startswith(b'["portfolio"'):  # a first portfolio makes them wanted
                    self._on_notice(Notice.decode(payload, verdicts))

    async def _watch_counters(self) -> None:
        while True:
            seen, counters = self._seen.copy(), await self._counters()
            await asyncio.sleep(_CHECK_SECONDS)
            if any(self._seen[lane] == seen[lane] != due for lane, due in counters.items()):
                raise ConnectionError("commits went unannounced")

    async def _counters(self) -> dict[int, int]:
        """The count of commits of each lane that answers."""
        counters: dict[int, int] = {}

        async def read(lane: int) -> None:
            with suppress(StoreError):
                key = self._database.keys.of_partition(lane, "commits")
                counters[lane] = int(await self._database.redis.read("GET", key) or 0)

        await asyncio.gather(*map(read, range(self._database.keys.lanes)))
        if not counters:
            raise ConnectionError("no lane answers")
        return counters
