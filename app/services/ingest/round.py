"""One attempt at a batch of ticks: the records that were read, the kernel's work on them, and the commit to send."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from app.problems import Problem
from app.services.ingest import ledger
from app.services.ingest.refusals import explain
from app.services.ingest.ticks import Outcomes, Ticks
from app.store import layout as at
from app.store import notices
from app.store.commits import PLAN_ROW, Commit, Effect
from app.store.record import damaged
from engine.kernel import Indices, Matrix, Vector


class Batch:
    """Ticks as arrays. `symbols` are the distinct ones, and a run's OWNER is an index into them."""

    def __init__(self, ticks: Ticks) -> None:
        self.symbols = list(dict.fromkeys(ticks.symbols))
        self.values = np.array(ticks.values, np.float64)
        self.times = np.array(ticks.times, np.float64)
        self.runs = runs = np.zeros((len(ticks.symbols), ledger.RUN_COLUMNS), np.int64)
        if len(self.symbols) == len(runs):
            runs[:, ledger.OWNER] = np.arange(len(runs))
        else:
            index = {symbol: owner for owner, symbol in enumerate(self.symbols)}
            runs[:, ledger.OWNER] = [index[symbol] for symbol in ticks.symbols]
        runs[:, ledger.SIZE] = ticks.sizes
        runs[1:, ledger.FIRST_VALUE] = runs[:-1, ledger.SIZE].cumsum()
        runs[:, ledger.PRICED] = ticks.priced
        runs[:, ledger.FIRST_SEQ] = ticks.seqs
        self.owners = runs[:, ledger.OWNER]

    def total(self, column: Indices) -> Indices:
        """The sum of a column of `runs` for each symbol."""
        return np.bincount(self.owners, column, len(self.symbols)).astype(np.int64)


class Round:
    """Between `compute` and `commit`, an observer may read the results, add effects and change alert marks.

    Record i is words[bounds[i]:bounds[i + 1]]; it is empty where `refused` says why the symbol takes no ticks.
    `before`, `after` and `tallies` have a row for each run, as `ledger.apply_runs` describes.
    """

    before: Matrix
    after: Matrix
    tallies: Matrix

    def __init__(
        self, batch: Batch, blobs: list[bytes], refused: dict[int, Problem], rules_stamp: bytes | None
    ) -> None:
        self.batch = batch
        self.rules_stamp = rules_stamp
        self.refused = refused
        self.effects: list[tuple[int, Effect]] = []
        self._marks: dict[int, Vector] = {}
        self._load(blobs)
        self._tokens = self.words.view(np.uint64)[self.bounds[:-1, None] + (at.FORMAT, at.CHECKSUM)]

    def expect_absent(self, owners: list[int]) -> None:
        """These symbols are new: their records were made, not read."""
        self._tokens[owners] = 0

    def repeats(self) -> dict[int, int]:
        """For each symbol with a run that repeats stored ticks, the lowest seq that is repeated."""
        first_seqs, owners = self.batch.runs[:, ledger.FIRST_SEQ], self.batch.owners
        if not first_seqs.any():
            return {}
        repeating = (first_seqs > 0) & (first_seqs <= self.field(at.LATEST + at.SEQ)[owners])
        pairs = zip(owners[repeating].tolist(), first_seqs[repeating].tolist(), strict=True)
        return {owner: seq for owner, seq in sorted(pairs, reverse=True) if owner not in self.refused}

    def compute(self, repeated: Mapping[int, Matrix], history_limit: int, now: float) -> None:
        """Apply the batch. `repeated` has the stored entries that `repeats` asked for, as far as they are kept."""
        batch, runs = self.batch, self.batch.runs
        books = np.empty((len(batch.symbols), ledger.BOOK_COLUMNS), np.int64)
        books[:, ledger.RECORD_START] = self.bounds[:-1]
        books[:, ledger.RECORD_END] = self.bounds[1:]
        tape = self._lay_tape(books, repeated)
        levels = self.field(at.LATEST + at.TAG).astype(np.int64) >> at.LEVELS_SHIFT & 0xFF
        levels[list(self.refused)] = 0
        self._widths = at.RISK + at.RISK_WORDS * levels
        history_bounds = _bounds(batch.total(np.minimum(runs[:, ledger.SIZE], history_limit)) * self._widths)
        books[:, ledger.HISTORY_END] = self._history_starts = history_bounds[:-1]
        self._history = np.zeros(history_bounds[-1])
        self.before, self.after = np.full((2, len(runs), at.MAX_ENTRY), np.nan)
        self.tallies = np.zeros((len(runs) + 1, at.MAX_ENTRY))
        ledger.apply_runs(
            self.words, books, runs, batch.values, batch.times, tape, self._history, history_limit, now,
            self.before, self.after, self.tallies,
        )  # fmt: skip
        self._history_ends = books[:, ledger.HISTORY_END]
        self.changed: NDArray[np.bool_] = self._history_ends > self._history_starts

    def field(self, offset: int) -> Vector:
        """One word of each record. Those of refused symbols mean nothing."""
        return self.words[self.bounds[:-1] + offset]

    def marks(self, owner: int) -> Vector:
        """What the alert rules remember of a symbol. A change in place is committed."""
        if owner in self._marks:
            return self._marks[owner]
        return self.words[self._marks_start(owner) : self.bounds[owner + 1]]

    def replace_marks(self, owner: int, marks: Vector) -> None:
        self._marks[owner] = marks

    def take_due_refits(self) -> list[int]:
        """The symbols whose scheduled refit these ticks made due. Their next one is set."""
        every, seq = self.field(at.REFIT_EVERY), self.field(at.LATEST + at.SEQ)
        due = np.flatnonzero(self.changed & (every > 0) & (seq >= self.field(at.REFIT_AT)))
        self.words[self.bounds[due] + at.REFIT_AT] = seq[due] + every[due]
        return due.tolist()

    def outcomes(self) -> Outcomes:
        batch, runs = self.batch, self.batch.runs
        problems: dict[int, Problem] = {}
        for index in np.flatnonzero(runs[:, ledger.VERDICT]).tolist():
            run = runs[index]
            owner, tick = run[ledger.OWNER], run[ledger.FIRST_VALUE] + run[ledger.ELEMENT]
            problems[index] = self.refused.get(owner) or explain(
                batch.symbols[owner], run, float(batch.values[tick]), float(batch.times[tick]), self.after[index]
            )
        return Outcomes(self.after, runs[:, ledger.APPLIED], problems)

    def commit(self) -> Commit:
        """The commit of the changed symbols, in the order of `batch.symbols`."""
        at.seal(self.words.view(np.uint64), self.bounds)
        changed = np.flatnonzero(self.changed)
        position = self.changed.cumsum() - 1
        plan = np.empty(len(changed), PLAN_ROW)
        plan["token"] = self._tokens[changed].view(plan.dtype["token"]).ravel()
        plan["record_start"] = self.bounds[changed] * at.WORD
        plan["record_end"] = self.bounds[changed + 1] * at.WORD
        plan["entries_start"] = self._history_starts[changed] * at.WORD
        plan["entries_end"] = self._history_ends[changed] * at.WORD
        plan["entry_size"] = self._widths[changed] * at.WORD
        # A record whose marks changed in size no longer fits its place, and goes after the others.
        records, end = [self.words.data], self.words.nbytes
        for owner in filter(self.changed.__getitem__, self._marks):
            records.append(self._with_marks(owner).data)
            plan["record_start"][position[owner]] = end
            plan["record_end"][position[owner]] = end = end + records[-1].nbytes
        effects = [(int(position[owner]), effect) for owner, effect in self.effects if self.changed[owner]]
        return Commit(self._notice(changed, position), plan, b"".join(records), self._history.tobytes(), effects)

    def _marks_start(self, owner: int) -> int:
        start = self.bounds[owner]
        _, _, marks = at.part_starts(self.words[start:])
        return start + marks

    def _with_marks(self, owner: int) -> Vector:
        record = np.concatenate([self.words[self.bounds[owner] : self._marks_start(owner)], self._marks[owner]])
        at.seal(record.view(np.uint64), np.array([0, record.size]))
        return record

    def _load(self, blobs: list[bytes]) -> None:
        """Join the records into `words`, leaving out those that are not sound."""
        sizes = np.fromiter(map(len, blobs), np.int64, len(blobs))
        sound = sizes % at.WORD == 0
        if sound.all():
            # The padding lets `field` read past an empty last record.
            self.words = np.frombuffer(bytearray().join([*blobs, bytes(at.WORD * (at.LATEST + at.RISK))]))
            self.bounds = _bounds(sizes // at.WORD)
            at.verify(self.words.view(np.uint64), self.bounds, sound)
        unsound = [owner for owner in np.flatnonzero(~sound).tolist() if owner not in self.refused]
        for owner in unsound:
            self.refused[owner] = damaged(self.batch.symbols[owner], blobs[owner])
            blobs[owner] = b""
        if unsound:
            self._load(blobs)

    def _lay_tape(self, books: Indices, repeated: Mapping[int, Matrix]) -> Matrix:
        """Make room for each symbol's repeated and new ticks, and fill in the repeated ones."""
        known = np.zeros(len(books), np.int64)
        known[list(repeated)] = [len(entries) for entries in repeated.values()]
        bounds = _bounds(known + self.batch.total(self.batch.runs[:, ledger.SIZE]))
        books[:, ledger.TAPE_START] = bounds[:-1]
        books[:, ledger.TAPE_FIRST_SEQ] = self.field(at.LATEST + at.SEQ) + 1 - known
        tape = np.empty((bounds[-1], 2))
        for owner, entries in repeated.items():
            tape[bounds[owner] : bounds[owner] + len(entries)] = entries[:, [at.RETURN, at.PRICE]]
        return tape

    def _notice(self, changed: Indices, position: Indices) -> notices.Notice:
        applied = np.flatnonzero(self.batch.runs[:, ledger.APPLIED])
        owners = self.batch.owners[applied]
        width = self._widths[changed].max()
        rows = np.empty((len(applied), notices.ENTRY + width))
        rows[:, notices.OWNER] = position[owners]
        rows[:, notices.TICKS] = self.batch.runs[applied, ledger.APPLIED]
        rows[:, notices.CREATED] = self.field(at.CREATED)[owners]
        rows[:, notices.ENTRY :] = self.after[applied, :width]
        symbols = self.batch.symbols
        return notices.Notice("ticks", symbols if self.changed.all() else [symbols[i] for i in changed], rows)


def _bounds(sizes: Indices) -> Indices:
    """Where each of consecutive pieces starts, and where the last one ends."""
    bounds = np.zeros(len(sizes) + 1, np.int64)
    sizes.cumsum(out=bounds[1:])
    return bounds
