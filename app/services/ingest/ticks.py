"""Ticks on their way in, and what became of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.problems import Problem
from app.store import layout as at
from engine.kernel import Matrix

NO_SEQ = 0
NO_TIME = math.nan


@dataclass(slots=True)
class Ticks:
    """Runs of ticks, by column. A *run* is one symbol's consecutive ticks, which are applied or refused as a whole.

    `values` and `times` have an element for each tick, and the columns before them one for each run. `measures` is
    empty, or else holds the ticks' highs, lows and realised variances, with NaN or None for those that are absent.
    `render` makes the reply to them, and may be called while their commit is still under way.
    """

    symbols: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    priced: list[bool] = field(default_factory=list)  # the run's values are prices, not returns
    seqs: list[int] = field(default_factory=list)  # of the run's first tick
    values: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)  # epoch seconds
    measures: list[list[Any]] = field(default_factory=list)
    render: "Callable[[Outcomes], Any] | None" = None

    @classmethod
    def run(
        cls,
        symbol: str,
        values: list[float],
        priced: bool = False,
        seq: int = NO_SEQ,
        times: list[float] | None = None,
        measures: Sequence[list[Any] | None] = (),
    ) -> "Ticks":
        """One run of at least one tick."""
        count = len(values)
        return cls([symbol], [count], [priced], [seq], values, times or [NO_TIME] * count, filled(measures, count))

    def extend(self, other: "Ticks") -> None:
        if self.measures or other.measures:
            self.measures = self.measures or [[None] * len(self.values) for _ in other.measures]
            for index, column in enumerate(self.measures):
                column += other.measures[index] if other.measures else [None] * len(other.values)
        self.symbols += other.symbols
        self.sizes += other.sizes
        self.priced += other.priced
        self.seqs += other.seqs
        self.values += other.values
        self.times += other.times

    def select(self, runs: list[int]) -> "Ticks":
        ticks = runs
        if len(self.values) > len(self.symbols):
            starts = [0, *accumulate(self.sizes)]
            ticks = [tick for run in runs for tick in range(starts[run], starts[run + 1])]
        return Ticks(
            symbols=[self.symbols[run] for run in runs],
            sizes=[self.sizes[run] for run in runs],
            priced=[self.priced[run] for run in runs],
            seqs=[self.seqs[run] for run in runs],
            values=[self.values[tick] for tick in ticks],
            times=[self.times[tick] for tick in ticks],
            measures=[[column[tick] for tick in ticks] for column in self.measures],
        )


def filled(measures: Sequence[list[Any] | None], count: int) -> list[list[Any]]:
    """Highs, lows and realised variances, of which any may be None, as `Ticks.measures`."""
    return [column or [None] * count for column in measures] if any(measures) else []


@dataclass(slots=True)
class Outcomes:
    """For each run: the first words of the symbol's latest entry after it and how many of its ticks were new, or else a
    problem. `suspects` has the events of suspect ticks before a run's last. `rendered` is what `Ticks.render` made of
    them while they had no problem.
    """

    entries: Matrix
    applied: NDArray[np.int64]
    problems: dict[int, Problem]
    suspects: dict[int, list[list[float]]] = field(default_factory=dict)
    rendered: Any = None

    @classmethod
    def blank(cls, runs: int) -> "Outcomes":
        return cls(np.full((runs, at.RISK), np.nan), np.zeros(runs, np.int64), {})

    def part(self, start: int, stop: int) -> "Outcomes":
        if stop - start == len(self.applied):
            return self
        problems, suspects = _within(self.problems, start, stop), _within(self.suspects, start, stop)
        return Outcomes(self.entries[start:stop], self.applied[start:stop], problems, suspects)

    def fill(self, runs: list[int], other: "Outcomes") -> None:
        """Take the outcomes of these runs from `other`, which holds just them."""
        width, self.rendered = other.entries.shape[1], None
        if (wider := width - self.entries.shape[1]) > 0:
            self.entries = np.hstack([self.entries, np.full((len(self.entries), wider), np.nan)])
        self.entries[runs, width:] = np.nan
        self.entries[runs, :width] = other.entries
        self.applied[runs] = other.applied
        for run in runs if self.problems or self.suspects else ():
            self.problems.pop(run, None)
            self.suspects.pop(run, None)
        self.problems.update({runs[index]: problem for index, problem in other.problems.items()})
        self.suspects.update({runs[index]: events for index, events in other.suspects.items()})


def _within(by_run: dict[int, Any], start: int, stop: int) -> dict[int, Any]:
    return {run - start: by_run[run] for run in range(start, stop) if run in by_run} if by_run else {}
