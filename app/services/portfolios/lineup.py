"""The members' bars lined up by period, and the book that has learned from the periods that are closed."""

import math
from collections.abc import Sequence

import numpy as np

from app.services.portfolios.members import (
    ARRIVED,
    CELL_WORDS,
    GAP_SCALE,
    PRICE,
    RETURN,
    TIME,
    VARIANCE,
    Bars,
    Members,
    Stale,
)
from engine.kernel import Matrix, Vector
from engine.online.durations import DAY
from engine.portfolio.book import Book, Forecasts


class Lineup:
    """`cells[word, row, member]` are of the periods `keys`, which are not yet closed. NaN stands for no bar."""

    def __init__(self, members: Members, histories: Sequence[Bars], most: int) -> None:
        """Of the histories, it takes the last `most` periods."""
        count = len(members.symbols)
        self.members = members
        self.keys, self.cells = np.empty(0), np.empty((CELL_WORDS, 0, count))
        self._book, self._closed, self._prices = Book(count, members.own_models), -math.inf, np.full(count, np.nan)
        self._ahead: dict[float, Book] = {}  # the book after some open periods
        bars = Bars(*map(np.concatenate, zip(*histories, strict=True)))
        if len(keys := np.unique(bars.keys)) > most:
            bars = bars.only(bars.keys >= keys[-most])
        self.add(bars)

    @property
    def nbytes(self) -> int:
        arrays = {id(array): array for book in (self._book, *self._ahead.values()) for array in book.arrays}
        return self.cells.nbytes + sum(array.nbytes for array in arrays.values())

    @property
    def remembers(self) -> bool:
        return self._book.remembers

    def work(self, relearns: bool = False) -> float:
        """About the microseconds that the open periods take to learn, perhaps with other exposures in each."""
        count = len(self._prices)
        relearning = min(self._book.periods + len(self.keys), 6000) * (0.2 + 0.003 * count)
        return len(self.keys) * (5.0 + 0.2 * count + 0.002 * count**2 + relearns * relearning)

    def time(self, rows: int) -> float:
        """The latest time of a tick in the last of so many open periods."""
        return float(np.fmax.reduce(self.cells[TIME, rows - 1])) if rows else math.nan

    def absent(self, rows: int) -> np.ndarray:
        """The members that have no bar in the last of so many open periods."""
        return np.isnan(self.cells[ARRIVED, rows - 1]) if rows else np.ones(len(self._prices), bool)

    def add(self, bars: Bars) -> None:
        """Raises `Stale` for a bar of a closed period."""
        if not len(bars.keys):
            return
        first = bars.keys.min()
        if first <= self._closed:
            raise Stale
        keys = np.union1d(self.keys, bars.keys)
        if len(keys) > len(self.keys):
            cells = np.full((CELL_WORDS, len(keys), self.cells.shape[2]), np.nan)
            cells[:, keys.searchsorted(self.keys)] = self.cells
            self.keys, self.cells = keys, cells
        rows = keys.searchsorted(bars.keys)
        arrived = np.fmin(self.cells[ARRIVED, rows, bars.owners], bars.cells[:, ARRIVED])
        self.cells[:, rows, bars.owners] = bars.cells.T
        self.cells[ARRIVED, rows, bars.owners] = arrived
        self._ahead = {key: book for key, book in self._ahead.items() if key < first}

    def rows_through(self, key: float) -> int:
        return int(self.keys.searchsorted(key, "right"))

    def due(self, wait: float, now: float, since: float) -> tuple[int, float]:
        """How many of the periods may be published, and when the next one may if no tick comes.

        A period waits for the members that have not reached it, until `wait` after the last sign of life: a member's
        first tick in the period, any tick of one that is behind, or `since`, when ticks could first come in. A period
        that has not begun is a wrong time, and is never published without the others.
        """
        complete = self.rows_through(self.members.reach.min())
        if complete == len(self.keys):
            return complete, math.inf
        behind = self.members.reach < self.keys[complete:, None]
        signs = np.nanmax(np.where(behind, self.members.heard, self.cells[ARRIVED, complete:]), axis=1, initial=since)
        deadlines = np.maximum(signs + wait, self.keys[complete:] - DAY)
        waiting = np.flatnonzero(deadlines > now)
        return (
            (complete + int(waiting[0]), float(deadlines[waiting[0]])) if len(waiting) else (len(self.keys), math.inf)
        )

    def prices(self, rows: int) -> Matrix:
        """Each member's last price before the first period, and after each of so many."""
        prices = np.vstack([self._prices, self.cells[PRICE, :rows]])
        known = np.where(np.isnan(prices), 0, np.arange(rows + 1)[:, None])
        return np.take_along_axis(prices, np.maximum.accumulate(known), axis=0)

    def hold(self, exposures: Vector) -> None:
        """Learn under these exposures from now on, which spares learning them later."""
        for book in (self._book, *self._ahead.values()):
            book.hold(exposures)

    def forget(self) -> None:
        for book in (self._book, *self._ahead.values()):
            book.forget()

    def close_before(self, key: float) -> None:
        """Raises `Stale` if the period `key` has been closed, as when the store has lost commits."""
        if key <= self._closed and self._closed > -math.inf:
            raise Stale
        if rows := int(self.keys.searchsorted(key)):
            start = max((known for known in self._ahead if known < key), default=-math.inf)
            self._book = self._ahead.get(start, self._book)
            if self.rows_through(start) < rows:
                self._book.learn(*self._inputs(slice(self.rows_through(start), rows)))
            self._closed, self._prices = self.keys[rows - 1], self.prices(rows)[-1]
            self.keys, self.cells = self.keys[rows:], self.cells[:, rows:].copy()
            self._ahead = {known: book for known, book in self._ahead.items() if known >= key}

    def book_after(self, rows: int) -> Book:
        """The book after so many of the open periods. It lasts until the next change."""
        if not rows:
            return self._book
        key = self.keys[rows - 1]
        if key not in self._ahead:
            book = self._book.fork()
            book.learn(*self._inputs(slice(rows)))
            self._ahead[key] = book
        return self._ahead[key]

    def follow(self, start: int, exposures: Matrix, levels: Vector) -> Forecasts:
        """The forecasts after the open periods from row `start` on, one for each row of `exposures`."""
        book, rows = self.book_after(start).fork(), slice(start, start + len(exposures))
        returns, variances = self._inputs(rows)
        forecasts = book.follow(returns, exposures, levels, variances)
        self._ahead[self.keys[rows.stop - 1]] = book
        return forecasts

    def _inputs(self, rows: slice) -> tuple[Matrix, Matrix | None]:
        returns = self.cells[RETURN, rows] / np.sqrt(self.cells[GAP_SCALE, rows])
        return returns, None if self.members.own_models else self.cells[VARIANCE, rows]
