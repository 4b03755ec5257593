"""Which period of a portfolio each of its members' bars belongs to. A period is named by a *key*, in epoch seconds."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from app.problems import Problem
from app.services.portfolios.reports import named
from app.store import layout as at
from app.store.record import Record
from engine.kernel import Indices, Matrix, Vector
from engine.online import cadence, chain
from engine.online.durations import DAY, NONE, WEEK, format_bar
from engine.online.zones import zone_vector

TICK_STEP = 2.0**-16
"""Ticks with no time are lined up by their count since the last that had one: each adds this to its key."""


def refusal(kind: str, symbols: Sequence[str], detail: str) -> Problem:
    """Why a book has no number. `detail` has {} where the symbols' names go."""
    return Problem(422, kind, detail.replace("{}", named(symbols), 1), symbols=list(symbols))


def bar_of(record: Record) -> float:
    """The seconds of a symbol's bar; NONE, or AUTO while its warm-up has yet to decide."""
    return float(record.state[chain.CADENCE + cadence.BAR])


class Periods:
    """Bars of a day or more are lined up by their local date, shorter ones by their start, and no bars by exact time.

    A member with no bar among members with one has its ticks put into their bars.
    """

    def __init__(self, symbols: Sequence[str], records: Sequence[Record]) -> None:
        by_bar = defaultdict(list)
        for symbol, record in zip(symbols, records, strict=True):
            if bar_of(record) > NONE:
                by_bar[bar_of(record)].append(symbol)
        self.bar = max(by_bar, key=lambda bar: len(by_bar[bar]), default=NONE)
        if others := [bar for bar in by_bar if bar != self.bar]:
            usual = f"{named(by_bar[self.bar][:3])} ({format_bar(self.bar)})"
            detail = (
                f"The bars of {{}} ({', '.join(map(format_bar, others))}) cannot be lined up with those of {usual}."
            )
            odd = [symbol for bar in others for symbol in by_bar[bar]]
            raise refusal("cannot-line-up", odd, f"{detail} Give them one bar, by PUT /v1/symbols/SYMBOL.")
        self._symbols = symbols
        self._zones = [record.timezone for record in records]
        self._leads = np.array([record.state[chain.CADENCE + cadence.LEAD] for record in records])
        # Each member's last timed bar: its key and its seq. Until bars are read, the record's stands in.
        clocks = np.array([record.header[at.CLOCK] for record in records])
        self._anchors = np.nan_to_num(self._of_times(clocks, np.arange(len(records))))
        self._anchor_seqs = np.array([record.header[at.CLOCK_SEQ] for record in records])
        self.untimed = np.zeros(len(records), bool)
        """The members whose last tick had no time."""

    def keys(self, bars: Matrix, owners: Indices) -> Vector:
        """The key of each bar. A member's are together, oldest first, and follow those of the last call."""
        keys = bars[:, at.BAR_START] + (bars[:, at.OFFSET] if self.bar >= DAY else 0.0)
        if (unplaced := np.isnan(keys)).any():
            keys[unplaced] = self._of_times(bars[unplaced, at.TIME], owners[unplaced])
        keys, seqs = self._floor(keys), bars[:, at.SEQ]
        timed = ~np.isnan(keys)
        if not timed.all():
            before = np.maximum.accumulate(np.where(timed, np.arange(len(keys)), -1))
            own = (before >= 0) & (owners[before] == owners)
            steps = seqs - np.where(own, seqs[before], self._anchor_seqs[owners])
            anchors = np.where(own, keys[before], self._anchors[owners])
            keys = np.where(steps >= 0.0, anchors + steps * TICK_STEP, seqs * TICK_STEP)  # from 0 before any time
        self._anchors[owners[timed]], self._anchor_seqs[owners[timed]] = keys[timed], seqs[timed]
        self.untimed[owners] = ~timed
        return keys

    def check_times(self) -> None:
        """Refuse a member that sends no times where others do."""
        if self.untimed.any() and (lost := self.untimed & (self._anchors < self._anchors.max())).any():
            timed = self._symbols[int(self._anchors.argmax())]
            detail = f"The latest ticks of {{}} have no times, so they cannot be lined up with those of {timed!r}."
            raise refusal("cannot-line-up", [self._symbols[index] for index in np.flatnonzero(lost).tolist()], detail)

    def _of_times(self, times: Vector, owners: Indices) -> Vector:
        times = times + self._leads[owners]
        if self.bar >= DAY:
            for owner in np.unique(owners).tolist():
                zone, own = zone_vector(self._zones[owner]), owners == owner
                times[own] += zone[2::2][zone[1::2].searchsorted(times[own], "right") - 1]
        return self._floor(times)

    def _floor(self, times: Vector) -> Vector:
        anchor = cadence.MONDAY if self.bar == WEEK else 0.0
        return np.floor((times - anchor) / self.bar) * self.bar + anchor if self.bar else times
