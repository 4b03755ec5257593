"""A symbol's kept history, replayed as it stands corrected, under its present settings or under others."""

from dataclasses import replace

import numpy as np

from app.problems import invalid
from app.services.symbols.specs import ModelSpec, spec_of, versions
from app.store import layout as at
from app.store import log
from app.store.record import Record
from app.store.symbols import Snapshot
from app.store.zones import zone_table
from engine.inputs import MAX_RETURN
from engine.kernel import Matrix, Vector
from engine.online import chain
from engine.online.chain import Feed
from engine.online.registry import new_state


class Replaying:
    """A new state for the symbol of `stored`, which entries move on. `first` is the first of them, if there is one."""

    def __init__(self, stored: Record, spec: ModelSpec, feed: Feed, first: Matrix) -> None:
        self.spec, self.feed = spec, feed
        # The times that an automatic bar was taken from may have left the history.
        trimmed = len(first) > 0 and first[0, at.FIRST_SEQ] > 1 and stored.feed.bar == "auto"
        # The bars and the calendar need the whole history, also where the model starts later.
        self._waiting = len(first) > 0 and first[0, at.SEQ] < spec.from_seq
        state = chain.new_chain(
            new_state() if self._waiting else spec.new_state(), feed, stored.state if trimmed else None
        )
        self._words = Record.new(state, stored.levels, stored.created, feed.timezone).words()

    @property
    def record(self) -> Record:
        record = Record.of_words(self._words.copy())
        if self._waiting:
            self._start_model(record)
        record.state = chain.trimmed(record.state)
        return record

    def take(self, entries: Matrix) -> Matrix:
        """Gives the FORECAST_WORDS of the latest entry after each."""
        _require_prices(entries, self.feed.transform)
        forecasts, start = np.empty((len(entries), at.FORECAST_WORDS)), 0
        if self._waiting:
            start = int(entries[:, at.SEQ].searchsorted(self.spec.from_seq))
            log.retake(self._words, zone_table(), entries[:start], forecasts[:start])
            if start < len(entries):
                self._words, self._waiting = self._start_model(Record.of_words(self._words)).words(), False
        log.retake(self._words, zone_table(), entries[start:], forecasts[start:])
        if (huge := np.abs(forecasts[:, at.RETURN]) > MAX_RETURN).any():
            seq = int(forecasts[huge.argmax(), at.SEQ])
            raise invalid("/transform", f"The {self.feed.transform} return of tick {seq} would be too large.")
        return forecasts

    def copy(self) -> "Replaying":
        twin = object.__new__(Replaying)
        twin.__dict__.update(self.__dict__, _words=self._words.copy())
        return twin

    def _start_model(self, record: Record) -> Record:
        record.state = chain.with_model(record.state, self.spec.new_state())
        record.reforecast(record.levels)
        return record


def replayed(snapshot: Snapshot) -> Matrix:
    """The snapshot's bars as FORECAST_WORDS, each with the forecast after it, as if settings and ticks had always been
    what they are now. Where the snapshot lacks the first ticks, the model starts from those that it has.
    """
    record, entries = snapshot.record, snapshot.entries
    rows = Replaying(record, spec_of(versions(snapshot)[-1]), record.feed, entries).take(entries)
    opens = rows[:, at.FLAGS].astype(np.int64) & at.CONTINUES == 0
    opens[:1] = True
    bars = rows[np.roll(opens, -1)]
    bars[:, at.FIRST_SEQ] = rows[opens, at.FIRST_SEQ]
    return bars


def corrected_returns(record: Record, entries: Matrix) -> Vector:
    """Each entry's own return as corrected, in the present transform; NaN if it has none, as for a void tick."""
    other = entries[:, at.TAG].astype(np.int64) >> at.TRANSFORM_SHIFT & 0xFF != at.tag_byte(
        record.latest[at.TAG], at.TRANSFORM_SHIFT
    )
    if not (other.any() or is_corrected(entries).any()):
        return entries[:, at.RETURN].copy()
    rows = Replaying(record, ModelSpec("ewma"), replace(record.feed, bar="none"), entries).take(entries)
    return np.where(rows[:, at.FLAGS].astype(np.int64) & at.CONTINUES, np.nan, rows[:, at.RETURN])


def amended(entries: Matrix, word: int) -> Vector:
    """The column TIME or PRICE, with the values that corrections gave."""
    fixed = entries[:, at.FIXED_TIME if word == at.TIME else at.FIXED_PRICE]
    return np.where(np.isnan(fixed), entries[:, word], fixed)


def corrected(entries: Matrix, word: int) -> Vector:
    """The same with NaN for a void tick."""
    return np.where(entries[:, at.FLAGS].astype(np.int64) & at.VOID, np.nan, amended(entries, word))


def is_corrected(entries: Matrix) -> np.ndarray:
    fixed = ~np.isnan(entries[:, at.SPLIT : at.FIXED_RETURN + 1]).all(axis=1)
    return fixed | (entries[:, at.FLAGS].astype(np.int64) & at.VOID > 0)


def _require_prices(entries: Matrix, transform: str) -> None:
    prices = corrected(entries, at.PRICE)
    if transform != "diff" and (unusable := prices <= 0.0).any():
        seq, price = int(entries[unusable.argmax(), at.SEQ]), float(prices[unusable.argmax()])
        raise invalid("/transform", f"Tick {seq} has the price {price!r}, which has no {transform} return.")
