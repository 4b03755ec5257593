"""The states that one lane has lately committed, side by side in one vector, where the kernel steps them in place.

A copy may be out of date. Its commit then meets a conflict, and it is dropped and read anew.
"""

from collections.abc import Iterable
from itertools import repeat

import numpy as np

from app.store import layout as at
from app.store.record import Record
from engine.kernel import Indices, Vector

ABSENT = 0
"""The slot of a symbol that is not kept. Its record is empty."""

# TOKEN holds the bits of `Record.token`, and WRITTEN is as in `Commit.written`.
START, END, TOKEN, USED, WRITTEN, _COLUMNS = range(6)

_FEWEST_WORDS = 1 << 14


class RecordCache:
    """Holds about `limit` bytes, or what one batch needs if that is more."""

    def __init__(self, limit: int) -> None:
        self._limit = limit // at.WORD
        self.words: Vector = np.zeros(_FEWEST_WORDS)
        self.table: Indices = np.zeros((64, _COLUMNS), np.int64)
        self.digests = [b""]
        self._slots: dict[str, int] = {}
        self._end = at.WINDOWS  # the words before are what an empty record seems to hold
        self._uses = 0

    def find(self, symbols: list[str]) -> Indices:
        """The symbols' slots, which hold until the next `put`."""
        slots = np.fromiter(map(self._slots.get, symbols, repeat(ABSENT)), np.int64, len(symbols))
        self._uses += 1
        self.table[slots, USED] = self._uses
        return slots

    def put(self, symbol: str, record: Record) -> None:
        """Keep a record. Nothing that was found or put since the last `find` makes way for it."""
        words = record.words()
        self._slots.pop(symbol, None)
        if self._end + words.size > self.words.size or len(self.digests) == len(self.table):
            self._compact(words.size)
        slot, start = len(self.digests), self._end
        self._slots[symbol], self._end = slot, start + words.size
        self.words[start : self._end] = words
        self.table[slot] = start, self._end, int.from_bytes(record.token, "little", signed=True), self._uses, 0
        self.digests.append(record.digest)

    def holds(self, symbol: str) -> bool:
        return symbol in self._slots

    def drop(self, symbols: Iterable[str]) -> None:
        for symbol in symbols:
            self._slots.pop(symbol, None)

    def record(self, slot: int) -> Record:
        """A view. Its `token` is not filled in."""
        record = Record.of_words(self.words[self.table[slot, START] : self.table[slot, END]])
        record.digest = self.digests[slot]
        return record

    def _compact(self, room: int) -> None:
        """Keep the most recently used, up to three quarters of the limit, and leave room to grow."""
        symbols, slots = list(self._slots), np.fromiter(self._slots.values(), np.int64, len(self._slots))
        order = np.argsort(-self.table[slots, USED], kind="stable")
        rows = self.table[slots[order]]
        sizes = rows[:, END] - rows[:, START]
        count = int(np.count_nonzero((4 * sizes.cumsum() <= 3 * self._limit) | (rows[:, USED] == self._uses)))
        kept = np.sort(order[:count])
        rows = self.table[slots[kept]]
        ends = at.WINDOWS + (rows[:, END] - rows[:, START]).cumsum()
        self._end = int(ends[-1]) if count else at.WINDOWS
        needed = self._end + room
        words = np.zeros(max(min(2 * needed, self._limit), needed + needed // 4, _FEWEST_WORDS))
        for (start, end), stop in zip(rows[:, [START, END]].tolist(), ends.tolist(), strict=True):
            words[stop - (end - start) : stop] = self.words[start:end]
        rows[:, START], rows[:, END] = ends - (rows[:, END] - rows[:, START]), ends
        self.words, self.table = words, np.zeros((2 * count + 64, _COLUMNS), np.int64)
        self.table[1 : count + 1] = rows
        self.digests = [b"", *(self.digests[slot] for slot in slots[kept].tolist())]
        self._slots = {symbols[index]: slot for slot, index in enumerate(kept.tolist(), 1)}
