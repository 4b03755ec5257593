"""One attempt at a batch of ticks: the kernel's work on the cached records, and the commit to send."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from app.problems import Problem
from app.services.ingest import cache as slots
from app.services.ingest import columns as c
from app.services.ingest import ledger
from app.services.ingest.batch import Batch
from app.services.ingest.cache import RecordCache
from app.services.ingest.refusals import explain
from app.services.ingest.ticks import Outcomes
from app.store import layout as at
from app.store import notices
from app.store.commits import Checkpoint, Commit, Effect
from app.store.entries import MOST_WORDS
from app.store.plan import ROW_HEAD
from app.store.record import Record, digest_of
from app.store.zones import zone_table
from engine.kernel import Indices, Matrix, Vector
from engine.online import chain

_CHECKED_SYMBOLS = 4
"""A commit to no more symbols than this also checks that their checkpoints are as they were."""
_ANNOUNCED_RUNS = 1000
"""In a round of more runs, subscribers hear only of each bar's last."""
_NOTHING_KNOWN = np.empty((0, at.ENTRY_WORDS))


class Round:
    """Between `compute` and `commit`, an observer may read the results, add effects and change alert marks.

    Symbol i's record is words[starts[i]:ends[i]]; it is empty where `refused` says why the symbol takes no ticks.
    `after`, `readings` and `events` are as app.services.ingest.columns describes.
    """

    after: Matrix
    readings: Matrix
    events: Matrix

    def __init__(
        self, batch: Batch, cache: RecordCache, kept: Indices, refused: dict[int, Problem], stamp: bytes
    ) -> None:
        """`kept` are the symbols' slots in the cache."""
        self.batch = batch
        self.rules_stamp = stamp
        self.refused = refused
        self.effects: list[tuple[int, Effect]] = []
        self.words = cache.words
        self.starts, self.ends = cache.table[kept, slots.START], cache.table[kept, slots.END]
        self._cache = cache
        self._slots = kept
        self._marks: dict[int, Vector] = {}

    def repeats(self) -> dict[int, int]:
        """For each symbol with a run that repeats stored ticks, the lowest seq that is repeated."""
        first_seqs, owners = self.batch.runs[:, c.FIRST_SEQ], self.batch.owners
        if not first_seqs.any():
            return {}
        repeating = (first_seqs > 0) & (first_seqs <= self.field(at.LATEST + at.SEQ)[owners])
        pairs = zip(owners[repeating].tolist(), first_seqs[repeating].tolist(), strict=True)
        return dict(sorted(pairs, reverse=True))

    def compute(self, repeated: Mapping[int, Matrix], history_limit: int, now: float) -> None:
        """Apply the batch. `repeated` has the stored entries that `repeats` asked for, as far as they are kept."""
        batch, runs = self.batch, self.batch.runs
        self._books = books = np.zeros((len(batch.symbols), c.BOOK_COLUMNS), np.int64)
        ticks = batch.total(runs[:, c.SIZE])
        books[:, c.RECORD_START], books[:, c.RECORD_END] = self.starts, self.ends
        books[:, c.TAPE_START], books[:, c.TAPE_SEQ] = ticks.cumsum() - ticks, self.field(at.LATEST + at.SEQ) + 1
        books[:, c.RING_SIZE] = rings = np.minimum(ticks, history_limit)
        books[1:, c.RING_START] = rings[:-1].cumsum()
        known, count = np.concatenate([*repeated.values()]) if repeated else _NOTHING_KNOWN, 0
        for owner, entries in repeated.items():
            books[owner, c.KNOWN_START], books[owner, c.KNOWN_END] = count, (count := count + len(entries))
        levels = int((self.field(at.LATEST + at.TAG).astype(np.int64) >> at.LEVELS_SHIFT & 0xFF).max())
        self._packed = np.empty((rings.sum(), 1 + MOST_WORDS - at.RISK_WORDS * (at.MAX_LEVELS - levels)))
        self.after = np.empty((len(runs), at.RISK + at.RISK_WORDS * levels))
        self.readings = np.empty((len(runs) if self.rules_stamp else 0, c.TALLIES + 2 * levels))
        most_events = min(batch.values.size * (levels + 1), len(runs) * (levels + c.MOST_SUSPECTS))
        self.events = np.empty((most_events, c.EVENT_COLUMNS))
        ledger.apply_runs(
            self.words, zone_table(), books, runs, batch.values, batch.times, batch.measures, known,
            np.empty((batch.values.size, 2)), now, self._packed, self._packed.view(np.uint64),
            self.after, self.readings, self.events, np.full(ledger.SCRATCH_WORDS, np.nan),
        )  # fmt: skip
        self.events = self.events[: runs[-1, c.EVENTS_END]]
        self.changed: NDArray[np.bool_] = books[:, c.PUSHED] > 0

    def field(self, offset: int) -> Vector:
        """One word of each record; 0 for a refused symbol."""
        return self.words[self.starts + offset]

    def marks(self, owner: int) -> Vector:
        """What the alert rules remember of a symbol."""
        return self._marks[owner] if owner in self._marks else self._record(owner).marks

    def replace_marks(self, owner: int, marks: Vector) -> None:
        self._marks[owner] = marks

    def take_due_refits(self) -> list[int]:
        """The symbols whose scheduled refit these ticks made due. Their next one is set."""
        every = self.field(at.REFIT_EVERY)
        if not every.any():
            return []
        due = np.flatnonzero(self.changed & (every > 0) & (self.field(at.REFIT_IN) <= 0))
        self.words[self.starts[due] + at.REFIT_IN] = every[due]
        self.words[self.starts[due] + at.UNSAVED] = at.MOST_UNSAVED
        return due.tolist()

    def outcomes(self) -> Outcomes:
        batch, runs = self.batch, self.batch.runs
        problems: dict[int, Problem] = {}
        for index in np.flatnonzero(runs[:, c.VERDICT]).tolist():
            owner = runs[index, c.OWNER]
            problems[index] = self.refused.get(owner) or explain(batch, index, self.after[index], self._record(owner))
        suspects: dict[int, list[list[float]]] = {}
        if batch.values.size > len(runs):
            for row in np.flatnonzero(self.events[:, c.WHAT] == c.SUSPECT).tolist():
                index = int(runs[:, c.EVENTS_END].searchsorted(row, "right"))
                if self.events[row, c.SEQ] < self.after[index, at.SEQ]:
                    suspects.setdefault(index, []).append(self.events[row].tolist())
        return Outcomes(self.after, runs[:, c.APPLIED], problems, suspects)

    def commit(self, number: int) -> Commit:
        """The commit of the changed symbols, in the order of `batch.symbols`. The cache is left as if it held.

        Its committer will give it this `number`, or a higher one.
        """
        changed, position = np.flatnonzero(self.changed), self.changed.cumsum() - 1
        # Checkpoints are staggered, so that symbols that tick together do not all write one at once.
        due = self.field(at.UNSAVED) >= at.MOST_UNSAVED - 1 - self._slots % (at.MOST_UNSAVED // 2)
        due |= self._books[:, c.PUSHED] >= self._books[:, c.RING_SIZE] + 1
        due[list(self._marks)] = True
        named = self.changed & (due | (changed.size <= _CHECKED_SYMBOLS))
        table, counts = self._cache.table, np.minimum(self._books[:, c.PUSHED], self._books[:, c.RING_SIZE])
        tokens = table[self._slots, slots.TOKEN]
        plan = np.empty(ROW_HEAD * changed.size + counts.sum() * self._packed.shape[1])
        packed, bits = self._packed.view(np.uint64), plan.view(np.uint64)
        end = ledger.lay_plan(self._books, named.astype(np.int64), packed, tokens.view(np.uint64), plan, bits)
        table[self._slots, slots.TOKEN] = tokens
        written = table[self._slots[changed], slots.WRITTEN]
        table[self._slots[changed], slots.WRITTEN] = number
        notice, resized = self._notice(changed, position), dict[str, Record]()
        checkpoints = [self._checkpoint(owner, due[owner], resized) for owner in np.flatnonzero(named).tolist()]
        for symbol, record in resized.items():
            self._cache.put(symbol, record)
        effects = [(int(position[owner]), effect) for owner, effect in self.effects if self.changed[owner]]
        return Commit(notice, plan[:end].tobytes(), checkpoints, effects, self.rules_stamp, written)

    def _record(self, owner: int) -> Record:
        return self._cache.record(self._slots[owner])

    def _checkpoint(self, owner: int, due: bool, resized: dict[str, Record]) -> Checkpoint:
        symbol, slot = self.batch.symbols[owner], self._slots[owner]
        stored = self._cache.digests[slot]
        if not due:
            return Checkpoint(symbol, stored, b"")
        record = self._record(owner)
        record.header[at.UNSAVED], state = 0.0, chain.trimmed(record.state)
        if owner in self._marks or state.size != record.state.size:
            record.state, record.marks = state, self._marks.get(owner, record.marks)
            record.last_stored, resized[symbol] = self._cache.table[slot, slots.TOKEN].tobytes(), record
        blob = record.encode()
        record.header.view(np.uint64)[at.CHECKSUM] = np.frombuffer(blob, np.uint64)[at.CHECKSUM]
        self._cache.digests[slot] = record.digest = digest_of(blob)
        return Checkpoint(symbol, stored, blob)

    def _notice(self, changed: Indices, position: Indices) -> notices.Notice:
        applied = np.flatnonzero(self.batch.runs[:, c.APPLIED])
        owners, ticks = self.batch.owners[applied], self.batch.runs[applied, c.APPLIED]
        if applied.size > max(_ANNOUNCED_RUNS, changed.size):
            order = np.argsort(owners.astype(np.min_scalar_type(position.size)), kind="stable")
            owners, bars = owners[order], self.after[applied[order], at.FIRST_SEQ]
            last = np.flatnonzero(np.append((owners[1:] != owners[:-1]) | (bars[1:] != bars[:-1]), True))
            applied, owners, ticks = applied[order[last]], owners[last], np.diff(ticks[order].cumsum()[last], prepend=0)
        rows = np.empty((applied.size, notices.ENTRY + self.after.shape[1]))
        rows[:, notices.OWNER], rows[:, notices.TICKS] = position[owners], ticks
        rows[:, notices.CREATED] = self.field(at.CREATED)[owners]
        rows[:, notices.ENTRY :] = self.after[applied]
        symbols = self.batch.symbols
        return notices.Notice("ticks", symbols if self.changed.all() else [symbols[i] for i in changed], rows)
