"""The symbols whose scheduled refit is due, taken in batches that outlive any worker."""

from typing import NamedTuple

from app.store.connection import Script
from app.store.database import Database
from app.store.job_keys import Pool

BATCH_SYMBOLS = 500

_TAKE = Script("refits_take")


class Batch(NamedTuple):
    job_id: str
    symbols: list[str]


class DueRefits:
    """A partition has one batch at a time, so a symbol is in one refit at most, and is due for one more at most."""

    def __init__(self, database: Database) -> None:
        self._redis = database.redis
        self._keys = database.keys

    async def partitions(self) -> list[int]:
        """The partitions of every lane where a symbol is due or a batch is under way."""
        found: list[int] = []
        for lane in range(self._keys.lanes):
            partitions = range(lane, self._keys.partitions, self._keys.lanes)
            if await self._redis.read("EXISTS", *(key for each in partitions for key in self._keys_of(each))):
                found += partitions
        return found

    async def take(self, partition: int, ended: str = "") -> Batch | None:
        """The partition's batch. If its job is `ended`, the next one."""
        reply = await self._redis.run(_TAKE, self._keys_of(partition), [ended, Pool.SCHEDULED.new_id(), BATCH_SYMBOLS])
        return Batch(reply[0].decode(), sorted(name.decode() for name in reply[1:])) if reply else None

    def _keys_of(self, partition: int) -> list[bytes]:
        return [self._keys.of_partition(partition, name) for name in ("refits-due", "refits-taken")]
