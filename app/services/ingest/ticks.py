"""Ticks on their way in, and what became of them."""

import math
from dataclasses import dataclass, field
from itertools import accumulate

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

    `values` and `times` have an element for each tick, and the other columns one for each run.
    """

    symbols: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    priced: list[bool] = field(default_factory=list)  # the run's values are prices, not returns
    seqs: list[int] = field(default_factory=list)  # of the run's first tick
    values: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)  # epoch seconds

    @classmethod
    def run(
        cls, symbol: str, values: list[float], priced: bool = False, seq: int = NO_SEQ, times: list[float] | None = None
    ) -> "Ticks":
        """One run of at least one tick."""
        return cls([symbol], [len(values)], [priced], [seq], values, times or [NO_TIME] * len(values))

    def extend(self, other: "Ticks") -> None:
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
        )


@dataclass(slots=True)
class Outcomes:
    """For each run: the symbol's latest entry after it and how many of its ticks were new, or else a problem."""

    entries: Matrix
    applied: NDArray[np.int64]
    problems: dict[int, Problem]

    @classmethod
    def blank(cls, runs: int) -> "Outcomes":
        return cls(np.full((runs, at.MAX_ENTRY), np.nan), np.zeros(runs, np.int64), {})

    def part(self, start: int, stop: int) -> "Outcomes":
        problems = self.problems and {
            run - start: self.problems[run] for run in range(start, stop) if run in self.problems
        }
        return Outcomes(self.entries[start:stop], self.applied[start:stop], problems)

    def fill(self, runs: list[int], other: "Outcomes") -> None:
        """Take the outcomes of these runs from `other`, which holds just them."""
        self.entries[runs] = other.entries
        self.applied[runs] = other.applied
        for run in runs if self.problems else ():
            self.problems.pop(run, None)
        self.problems.update({runs[index]: problem for index, problem in other.problems.items()})
