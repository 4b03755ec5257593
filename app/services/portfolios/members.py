"""A book's members as one process knows them: how far each has been read, and its bars as cells of a table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.problems import Problem
from app.services.portfolios.periods import TICK_STEP, Periods, bar_of, refusal
from app.services.symbols.replaying import is_corrected, replayed
from app.store import layout as at
from app.store.portfolios import CURSOR, Ends
from app.store.record import Record
from app.store.symbols import Records, Snapshot
from engine.inputs import MAX_RETURN
from engine.kernel import Indices, Matrix, Vector
from engine.online import adaptive
from engine.online.durations import DAY, NONE
from engine.portfolio.alignment import strangers

# A cell: a bar's simple return (or its difference), and so on as in an entry. ARRIVED is when it was first seen.
RETURN, PRICE, VARIANCE, TIME, GAP_SCALE, ARRIVED, CELL_WORDS = range(7)

_WORDS = [at.RETURN, at.PRICE, at.VARIANCE, at.TIME, at.GAP_SCALE, at.RECEIVED]
_RECENT = 20
_FEWEST_OWN_PERIODS = 0.9  # of the ticks of a member that has no bar


class Stale(Exception):
    """What was read of the members no longer holds, as after a correction, and must be read again."""


class Bars(NamedTuple):
    """Cells, as rows, with the period and the member of each."""

    keys: Vector
    owners: Indices
    cells: Matrix

    def only(self, chosen: np.ndarray) -> "Bars":
        return Bars(self.keys[chosen], self.owners[chosen], self.cells[chosen])


def existing(symbols: Sequence[str], found: Records) -> list[Record]:
    """Each symbol's record, or a refusal that names those without one."""
    if unknown := [symbol for symbol in symbols if symbol not in found]:
        raise refusal(
            "unknown-member", unknown, "There is no symbol {}. A tick, or PUT /v1/symbols/SYMBOL, creates one."
        )
    if broken := [symbol for symbol in symbols if isinstance(found[symbol], Problem)]:
        raise refusal("unreadable-member", broken, "The stored state of {} cannot be read.")
    return [record for symbol in symbols if isinstance(record := found[symbol], Record)]


class Members:
    """Give each member to `take_history`, and from then on what is new to `take_ends`."""

    def __init__(self, symbols: list[str], records: Sequence[Record]) -> None:
        self.symbols = symbols
        self.periods = Periods(symbols, records)
        self.cursors = np.zeros(len(symbols), CURSOR)
        self.reach = np.full(len(symbols), -np.inf)
        """The key of each member's last bar."""
        self.latest = np.array([record.latest for record in records])
        self.in_differences = np.array([record.transform == "diff" for record in records])
        self.own_models = True
        """Whether all run the default model on returns alone. If not, the book takes the variances they publish."""
        self.stamp = [(record.created, record.revision) for record in records]
        self._in_logs = np.array([record.transform == "log" for record in records])
        self._bars = np.array([bar_of(record) for record in records])
        self._received = np.full(len(symbols), np.nan)
        self._undated = np.zeros(len(symbols))  # the last seq before each member's first time

    @property
    def ready(self) -> np.ndarray:
        return self.latest[:, at.VARIANCE] > 0.0

    @property
    def heard(self) -> Vector:
        """When each member last ticked."""
        return np.nan_to_num(self._received)

    @property
    def counted(self) -> np.ndarray:
        """The members that are lined up by their count of ticks, or were before they had times."""
        return self.periods.untimed | (self._undated.min() == self._undated.max() > 0.0)

    def those(self, chosen: np.ndarray) -> list[str]:
        return [self.symbols[index] for index in np.flatnonzero(chosen).tolist()]

    def take_history(self, index: int, snapshot: Snapshot | None) -> Bars:
        """A member's kept bars, as they stand corrected."""
        if snapshot is None:
            raise Stale
        record, bars = snapshot.record, snapshot.entries
        if (record.created, record.revision) != self.stamp[index] or bar_of(record) != self._bars[index]:
            raise Stale
        self.latest[index], self.cursors[index] = record.latest, (record.token, record.seq)
        self.own_models &= _is_plain(record, bars[-_RECENT:])
        if len(bars):
            self._received[index] = bars[-1, at.RECEIVED]
            if record.revision and (
                len(bars) == 1 or bars[0, at.REVISION] != record.revision or is_corrected(bars).any()
            ):
                rows = replayed(snapshot)
                bars = bars[bars[:, at.SEQ].searchsorted(rows[:, at.SEQ])]
                bars[:, : at.FORECAST_WORDS] = rows
        owners = np.full(len(bars), index)
        keys = self.periods.keys(bars, owners)
        timed = ~np.isnan(bars[:, at.TIME])
        self._undated[index] = bars[timed.argmax() - 1, at.SEQ] if timed.any() and not timed[0] else 0.0
        found = self._joined(Bars(np.maximum.accumulate(keys), owners, self._cells(bars, owners)))
        if self.periods.bar and self._bars[index] == NONE and len(found.keys) < _FEWEST_OWN_PERIODS * len(bars):
            raise self._no_bar([index])
        self.reach[index] = found.keys[-1] if len(found.keys) else -np.inf
        return found

    def checked(self, histories: list[Bars]) -> list[Bars]:
        """Refuse members that cannot be lined up. Ticks from before they had times stay only if all have as many."""
        self.periods.check_times()
        if (self._undated != self._undated[0]).any():
            histories = [
                own.only((own.keys <= 0.0) | (own.keys > undated * TICK_STEP))
                for own, undated in zip(histories, self._undated, strict=True)
            ]
        timed = np.flatnonzero(self.ready & ~self.periods.untimed).tolist()
        if len(timed) > 1 and (self._bars[timed] == NONE).any():
            longest, apart = strangers([histories[index].keys for index in timed])
            # Of two that do not match, the one with no bar is at fault.
            pairs = ((timed[index], timed[longest]) for index in apart)
            if odd := {
                own if self._bars[own] == NONE else other for own, other in pairs if NONE in self._bars[[own, other]]
            }:
                raise self._no_bar(sorted(odd))
        return histories

    def check_counts(self) -> None:
        """Refuse to put members together that have no times and different counts of ticks."""
        if self.periods.untimed.all() and (behind := self.reach < self.reach.max() - TICK_STEP).any():
            ahead = self.symbols[int(self.reach.argmax())]
            detail = f"Ticks with no times are lined up by their count, and that of {{}} is behind that of {ahead!r}."
            raise refusal("cannot-line-up", self.those(behind), f"{detail} Send times, or as many ticks of each.")

    def take_ends(self, ends: Ends) -> Bars:
        """The bars that are new or revised. After `Stale`, this object is of no more use."""
        entries, owners = ends.entries, ends.owners
        last = np.flatnonzero(np.append(owners[1:] != owners[:-1], True))
        known, moved = self.cursors["seq"][owners], owners[last]
        same, new = entries[:, at.SEQ] == known, entries[:, at.SEQ] > known
        reaches_back = np.zeros(len(self.symbols), bool)
        reaches_back[owners[(entries[:, at.FIRST_SEQ] <= np.maximum(known, 1.0)) & (same | new)]] = True
        bars, own, before = entries[new], owners[new], self.latest[owners[new]]
        if (
            not reaches_back[moved].all()
            or (entries[:, at.REVISION] != self.latest[owners, at.REVISION])[same | new].any()
            or (np.nan_to_num(entries[same, at.RECEIVED]) != self.heard[owners[same]]).any()
            or (bars[:, at.FLAGS].astype(np.int64) & (at.VOID | at.CONTINUES)).any()
            or ((bars[:, at.VARIANCE] > 0.0) & ~(before[:, at.VARIANCE] > 0.0)).any()  # which may settle its bar
        ):
            raise Stale
        keys = self.periods.keys(bars, own)
        # Only a bar that is sent again may have the key of the one before.
        follows = np.append(False, own[1:] == own[:-1])[: len(own)]
        earlier = np.where(follows, np.roll(keys, 1), self.reach[own])
        if not np.where(bars[:, at.FIRST_SEQ] <= known[new], keys == earlier, keys > earlier).all():
            raise Stale
        self.cursors["seq"][moved], self._received[moved] = entries[last, at.SEQ], entries[last, at.RECEIVED]
        self.cursors["token"][moved] = np.frombuffer(
            b"".join(ends.blobs[row][-at.WORD :] for row in last.tolist()), "V8"
        )
        self.reach[own], self.latest[own] = keys, bars
        self.periods.check_times()
        return Bars(keys, own, self._cells(bars, own))

    def _cells(self, bars: Matrix, owners: Indices) -> Matrix:
        cells = bars[:, _WORDS]
        returns = cells[:, RETURN]
        simple = np.expm1(np.minimum(returns, np.log(MAX_RETURN)))
        cells[:, RETURN], cells[:, ARRIVED] = (
            np.where(self._in_logs[owners], simple, returns),
            np.fmax(cells[:, ARRIVED], 0),
        )
        return cells

    def _joined(self, bars: Bars) -> Bars:
        """One member's bars, with those of one period as one."""
        first = np.flatnonzero(np.diff(bars.keys, prepend=-np.inf))
        if len(first) == len(bars.keys):
            return bars
        last, returns = np.append(first[1:], len(bars.keys)) - 1, np.nan_to_num(bars.cells[:, RETURN])
        cells, shared = bars.cells[last], last > first
        if self.in_differences[bars.owners[0]]:
            cells[shared, RETURN] = np.add.reduceat(returns, first)[shared]
        else:
            cells[shared, RETURN] = np.clip(np.multiply.reduceat(1.0 + returns, first) - 1.0, -1.0, MAX_RETURN)[shared]
        return Bars(bars.keys[last], bars.owners[last], cells)

    def _no_bar(self, indices: Sequence[int]) -> Problem:
        detail = "There is no bar for {}, whose times do not match the other members'. Give each member one `bar`, by"
        return refusal(
            "cannot-line-up", [self.symbols[index] for index in indices], f"{detail} PUT /v1/symbols/SYMBOL."
        )


def _is_plain(record: Record, recent: Matrix) -> bool:
    """Whether a symbol has the default model, and neither a calendar nor measures of its bars."""
    given = ~np.isnan(recent[:, [at.HIGH, at.REALIZED_VARIANCE]]).all(axis=1)
    measured = 2 * (given | (recent[:, at.SEQ] > recent[:, at.FIRST_SEQ] + 2.0)).sum() > len(recent)
    patterned = NONE < bar_of(record) < DAY and record.feed.calendar
    return at.tag_byte(record.latest[at.TAG], at.MODEL_SHIFT) == adaptive.CODE and not (measured or patterned)
