"""Alerts that a lane may raise a second time.

A lane that loses commits in a failover is sent their ticks again, while the log, on another node, has kept their
alerts. So those are noted for a day, and are not let in twice.
"""

import hashlib
import re
from collections.abc import Sequence

from app.store.alerts import keys
from app.store.connection import Connection, Script

_SECONDS = 86_400
_BATCH = 1000
_TIMES = re.compile(rb'"(?:created_at|time)":[^,}]*')

_ADD = Script("repeats_add")


class Repeats:
    def __init__(self, redis: Connection, lane: int) -> None:
        self._redis = redis
        self._key = keys.POSITIONS + b":repeats:%d" % lane

    async def expect(self, lines: Sequence[bytes]) -> None:
        for start in range(0, len(lines), _BATCH):
            await self._redis.run(_ADD, [self._key], [_SECONDS, *map(_fingerprint, lines[start : start + _BATCH])])

    async def without(self, lines: list[bytes]) -> list[bytes]:
        if not await self._redis.read("EXISTS", self._key):
            return lines
        known = await self._redis.read("SMISMEMBER", self._key, *map(_fingerprint, lines))
        return [line for line, repeated in zip(lines, known, strict=True) if not repeated]


def _fingerprint(line: bytes) -> bytes:
    return hashlib.blake2b(_TIMES.sub(b"", line), digest_size=12).digest()
