"""Ticks as the arrays that the kernel takes."""

from array import array

import numpy as np

from app.services.ingest import columns as c
from app.services.ingest.ticks import Ticks
from engine.kernel import Indices

_NO_MEASURES = np.empty((3, 0))


class Batch:
    """`symbols` are the distinct ones, and a run's OWNER is an index into them."""

    def __init__(self, ticks: Ticks) -> None:
        count = len(ticks.symbols)
        firsts: dict[str, int] = {}
        first_runs = np.fromiter(map(firsts.setdefault, ticks.symbols, range(count)), np.int64, count)
        self.symbols = list(firsts)
        self.values = np.frombuffer(array("d", ticks.values))
        self.times = np.frombuffer(array("d", ticks.times))
        self.measures = np.array(ticks.measures, np.float64) if ticks.measures else _NO_MEASURES
        self.runs = runs = np.zeros((count, c.RUN_COLUMNS), np.int64)
        if len(firsts) == count:
            runs[:, c.OWNER] = first_runs
        else:
            runs[:, c.OWNER] = (first_runs == np.arange(count)).cumsum()[first_runs] - 1
        if len(ticks.values) == count:
            runs[:, c.SIZE], runs[:, c.FIRST_VALUE] = 1, np.arange(count)
        else:
            runs[:, c.SIZE] = ticks.sizes
            runs[1:, c.FIRST_VALUE] = runs[:-1, c.SIZE].cumsum()
        priced = ticks.priced.count(True)
        runs[:, c.PRICED] = ticks.priced if 0 < priced < count else priced > 0
        if any(ticks.seqs):
            runs[:, c.FIRST_SEQ] = ticks.seqs
        self.owners = runs[:, c.OWNER]

    def total(self, column: Indices) -> Indices:
        """The sum of a column of `runs` for each symbol."""
        return np.bincount(self.owners, column, len(self.symbols)).astype(np.int64)
