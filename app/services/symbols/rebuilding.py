"""A symbol's state worked out anew beside the serving one, and kept level with it until it takes over."""

import math
from collections.abc import Sequence

import numpy as np

from app.problems import invalid
from app.services.symbols.corrections import Amendment, Correction, amend, require_order, row_of, seq_named
from app.services.symbols.replaying import Replaying
from app.services.symbols.specs import ModelSpec
from app.store import layout as at
from app.store.commits import Effect
from app.store.record import Record
from app.store.symbols import Snapshot, SymbolStore
from engine.kernel import Matrix
from engine.online.chain import Feed, bar_in_force

_CROSSED = 0xFF << at.CROSSED_SHIFT
_BREACHES = 0xFF << at.BREACHES_SHIFT


class Rebuild:
    """Has taken the entries up to `seq`. That is never the history's last, which a tick can still replace."""

    def __init__(
        self, symbol: str, whole: Snapshot, spec: ModelSpec, feed: Feed, corrections: Sequence[Correction]
    ) -> None:
        self.seq = 0
        self._symbol, self._stored = symbol, whole.record
        self._taken = 0
        self._amended: dict[int, list[Amendment]] = {}  # by the entry's place, counted from the first that was kept
        self._pending = [(seq_named(symbol, correction, whole.entries), correction) for correction in corrections]
        self._replaying = Replaying(whole.record, spec, feed, whole.entries)
        entries = whole.entries.copy()
        on_last = self._advance(entries)
        if corrections:
            require_order(symbol, entries)
        self.mends_nothing = not (self._amended or on_last)

    def fits(self, snapshot: Snapshot, spec: ModelSpec, feed: Feed) -> bool:
        """Whether this is still the state that is wanted, and the snapshot's entries carry on from it."""
        record, stored, entries = snapshot.record, self._stored, snapshot.entries
        same_symbol = record.created == stored.created or not (record.digest or stored.digest)
        joins = not self.seq or (len(entries) > 0 and entries[0, at.FIRST_SEQ] == self.seq + 1)
        unchanged = (record.revision, record.levels) == (stored.revision, stored.levels)
        return same_symbol and joins and unchanged and (spec, feed) == (self._replaying.spec, self._replaying.feed)

    def take_over(self, snapshot: Snapshot, store: SymbolStore) -> list[Effect]:
        """Put the new state into the snapshot's record. Gives the effects that store the corrections."""
        record, entries = snapshot.record, snapshot.entries.copy()
        on_last = self._advance(entries)
        final = self._replaying.copy()
        final.take(entries[-1:])
        _adopt(record, final.record, recount=bool(self._amended or on_last))
        if on_last:
            record.last_amended = entries[-1]
        effects = [
            store.entry_update(self._symbol, self._taken + 1 - place, amendments[-1].entry)
            for place, amendments in self._amended.items()
            if self._taken + 1 - place <= store.history_limit
        ]
        notes = [amendment.note for amendments in (*self._amended.values(), on_last) for amendment in amendments]
        return effects + store.correction_notes(self._symbol, notes) if notes else effects

    def _advance(self, entries: Matrix) -> list[Amendment]:
        """Correct the entries in place, and take all but the last, whose amendments are returned."""
        on_last, pending = list[Amendment](), []
        for seq, correction in self._pending:
            row = row_of(self._symbol, correction, seq, entries)
            is_last = row == len(entries) - 1
            if is_last:
                pending.append((seq, correction))
            if amendment := amend(self._stored, correction, entries[row]):
                entries[row] = amendment.entry
                (on_last if is_last else self._amended.setdefault(self._taken + row, [])).append(amendment)
        self._pending = pending
        if len(entries) > 1:
            self._replaying.take(entries[:-1])
            self.seq, self._taken = int(entries[-2, at.SEQ]), self._taken + len(entries) - 1
        return on_last


def _adopt(record: Record, rebuilt: Record, recount: bool) -> None:
    """The breaches that were published stand, unless ticks, bars or the side are no longer those that were judged."""
    if math.isinf(rebuilt.latest[at.PRICE]) or (rebuilt.latest[at.PRICE] <= 0.0 and rebuilt.transform != "diff"):
        raise invalid("/return", "That would take the symbol's price to zero or out of range.", "price-out-of-range")
    old, new = record.feed, rebuilt.feed
    same_bars = (bar_in_force(record.state), old.timezone) == (bar_in_force(rebuilt.state), new.timezone)
    flags, tag = int(rebuilt.latest[at.FLAGS]), int(rebuilt.latest[at.TAG])
    if same_bars and old.side == new.side:
        flags = flags & ~_CROSSED | int(record.latest[at.FLAGS]) & _CROSSED  # a bar's alert is not raised again
    if same_bars and old.side == new.side and not recount:
        tag = tag & ~_BREACHES | int(record.latest[at.TAG]) & _BREACHES
        kept = slice(at.LIMIT if new.transform != old.transform else at.WINDOW_WORDS)
        rebuilt.windows[:, kept], rebuilt.windows[:, at.COUNTED] = (
            record.windows[:, kept],
            record.windows[:, at.COUNTED],
        )
    if new.transform != old.transform and not np.isnan(record.latest[at.PRICE]):
        record.header[at.TRANSFORM_SINCE] = record.seq + 1
    replayed = [at.CLOCK, at.CLOCK_SEQ, at.SUSPECT_SEQ, *range(at.ZONE_START, at.LATEST)]
    if not recount:
        replayed = replayed[2:]
    record.header.view(np.uint64)[replayed] = rebuilt.header.view(np.uint64)[replayed]
    rebuilt.latest[[at.FLAGS, at.TAG, at.REVISION]] = flags, tag, record.revision + 1
    rebuilt.latest[at.RECEIVED] = record.latest[at.RECEIVED]
    record.latest, record.windows, record.state = rebuilt.latest, rebuilt.windows, rebuilt.state
