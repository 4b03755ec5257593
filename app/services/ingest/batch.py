"""Ticks as the arrays that the kernel takes."""

import numpy as np

from app.services.ingest import columns as c
from app.services.ingest.ticks import Ticks
from engine.kernel import Indices

_NO_MEASURES = np.empty((3, 0))


class Batch:
    """`symbols` are the distinct ones, and a run's OWNER is an index into them."""

    def __init__(self, ticks: Ticks) -> None:
        count = len(ticks.symbols)
        index = dict.fromkeys(ticks.symbols, 0)
        self.symbols = list(index)
        self.values = np.array(ticks.values, np.float64)
        self.times = np.array(ticks.times, np.float64)
        self.measures = np.array(ticks.measures, np.float64) if ticks.measures else _NO_MEASURES
        self.runs = runs = np.zeros((count, c.RUN_COLUMNS), np.int64)
        if len(index) == count:
            runs[:, c.OWNER] = np.arange(count)
        else:
            index.update(zip(self.symbols, range(count), strict=False))
            runs[:, c.OWNER] = np.fromiter(map(index.__getitem__, ticks.symbols), np.int64, count)
        runs[:, c.SIZE] = 1 if len(ticks.values) == count else ticks.sizes
        runs[1:, c.FIRST_VALUE] = runs[:-1, c.SIZE].cumsum()
        priced = ticks.priced.count(True)
        runs[:, c.PRICED] = ticks.priced if 0 < priced < count else priced > 0
        if any(ticks.seqs):
            runs[:, c.FIRST_SEQ] = ticks.seqs
        self.owners = runs[:, c.OWNER]

    def total(self, column: Indices) -> Indices:
        """The sum of a column of `runs` for each symbol."""
        return np.bincount(self.owners, column, len(self.symbols)).astype(np.int64)
