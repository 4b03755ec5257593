"""The column of a long file that says whose row each is, known by its name or else by its values."""

import numpy as np

from app.files.errors import FileError, quoted
from app.files.layout.column_roles import Role, is_plain
from app.files.layout.header import Column, Layout
from app.files.layout.keys import DateColumns, is_whole
from app.files.parsing.cell_types import Content
from app.files.parsing.numbers import evidence, parse_numbers
from app.files.series import Floats, Integers
from app.files.tables.table import Table

_MOST_CANDIDATES = 20
_APART = 30
"""Rows are of different series if their values lie this many usual steps apart."""


def find_symbols(table: Table, layout: Layout, dates: DateColumns | None, wanted: str | None) -> Column | None:
    """The column of symbols, if the table has one."""
    if wanted is not None:
        return None if wanted == "none" else layout.find(wanted, "symbol_column", layout.columns)
    labels = [
        column
        for column in layout.columns
        if column not in (dates.columns if dates else ()) and _may_label(table, layout, column)
    ]
    if not labels:
        return None
    search = _Search(table, layout, dates)
    named = [column for column in labels if column.role is Role.SYMBOL][:_MOST_CANDIDATES]
    named = [column for column in named if column.content is not Content.NUMBER or search.is_grouped(column)]
    named.sort(key=lambda column: (not is_plain(column.name), column.content is not Content.TEXT))
    # Two classes of a share can have one ticker, and a column named Instrument can say Equity throughout.
    best = max(named, key=search.distinct_pairs) if len(named) > 1 else next(iter(named), None)
    if best is not None and search.count(best) > 1:
        return best
    others = [column for column in labels if column.role is not Role.SYMBOL][:_MOST_CANDIDATES]
    others = [column for column in others if 1 < search.count(column) <= search.rows.size / 2]
    return search.by_dates(others) or best or search.by_values(others)


def symbols_beside(layout: Layout, symbols: Column | None, values: Column) -> Column | None:
    """The symbols of a column of values. Tables that are set side by side have a column of them each."""
    if symbols is None:
        return None
    twins = [column for column in layout.columns if column.stem == symbols.stem and column.stem]
    peers = [column for column in layout.columns if column.stem == values.stem]
    return twins[peers.index(values)] if len(twins) == len(peers) > 1 else symbols


def _may_label(table: Table, layout: Layout, column: Column) -> bool:
    if column.index >= layout.usual_width:
        return False
    if column.content is Content.NUMBER:
        return column.role in (Role.SYMBOL, Role.IDENTIFIER, Role.UNKNOWN) and is_whole(table, layout, column)
    if column.content is Content.MISSING:  # NA is a ticker too
        return column.role is Role.SYMBOL and any(map(str.isupper, table.column(column.index, layout.sample).texts()))
    return column.content is Content.TEXT or (column.role is Role.SYMBOL and is_plain(column.name))


class _Search:
    """What the rows that have a date, or else a number, show about the columns that might label them."""

    def __init__(self, table: Table, layout: Layout, dates: DateColumns | None) -> None:
        self._table, self._layout, self._dates = table, layout, dates
        key = dates.calendar[0] if dates else next(c for c in layout.columns if c.content is Content.NUMBER)
        self.rows = np.arange(layout.start, len(table))
        shapes = table.column(key.index, self.rows).by_shape()
        self.rows = self.rows[np.array([bool(group.digits) for group in shapes.groups])[shapes.codes]]
        self._codes: dict[Column | None, Integers] = {}

    def codes(self, column: Column | None) -> Integers:
        """A number for each row's label, or with no column for its date."""
        if column not in self._codes:
            if column is not None:
                self._codes[column] = self._table.column(column.index, self.rows).codes()
            elif self._dates is not None:
                self._codes[None] = self._dates.cells(self._table, self.rows).codes()
            else:
                self._codes[None] = np.arange(self.rows.size)
        return self._codes[column]

    def count(self, column: Column | None) -> int:
        return int(self.codes(column).max(initial=-1)) + 1

    def distinct_pairs(self, column: Column) -> int:
        """The count of different pairs of a date and a label."""
        pairs = np.sort(self.codes(None) * self.count(column) + self.codes(column))
        return int(np.count_nonzero(np.diff(pairs))) + 1

    def is_grouped(self, column: Column) -> bool:
        """Whether whole numbers behave as codes, and not as the prices of a ticker such as SYM."""
        count, size = self.count(column), self.rows.size
        return count == 1 or self.count(None) < 0.9 * size or (self._is_stacked(column) and count <= size / 5)

    def by_dates(self, columns: list[Column]) -> Column | None:
        """The column that tells apart the rows of one date. The size or the venue of trades does so only in part."""
        size = self.rows.size
        repeats = size - self.count(None) if columns else 0
        telling = [
            column
            for column in columns
            if size - self.distinct_pairs(column) < 0.05 * repeats
            and (
                self._is_stacked(column)
                if repeats < 0.1 * size
                else column.content is Content.TEXT or size > 0.2 * self.count(None) * self.count(column)
            )
        ]
        if repeats < 0.1 * size:
            return self.by_values(telling)
        example = {column: self._table.column(column.index, self.rows[:1]).text(0) for column in telling}
        return min(telling, key=lambda c: (self.count(c), c.content is Content.NUMBER, len(example[c])), default=None)

    def by_values(self, columns: list[Column]) -> Column | None:
        """The column at whose changes the values leap, as they do between symbols that share no dates."""
        doubtful = []
        for column in columns:
            codes, values = self.codes(column), self._values(column)
            codes, values = codes[np.isfinite(values)], values[np.isfinite(values)]
            changes, order = np.diff(codes) != 0, np.argsort(codes, kind="stable")
            steps = np.abs(np.diff(values[order]))[np.diff(codes[order]) == 0]
            leaps = np.abs(np.diff(values))[changes]
            if leaps.size and steps.any() and np.median(leaps) > _APART * np.median(steps[steps > 0]):
                if leaps.size >= 5 or self.count(None) < self.rows.size:
                    return column
                doubtful.append(column.title)
            elif self._dates is None and column.content is Content.TEXT and self.count(column) < self.rows.size / 10:
                doubtful.append(column.title)
        if doubtful:
            cause = f"column {quoted(doubtful[0])} may name the symbol of each row (none reads the rows as one series)"
            raise FileError(cause, "symbol_column", [*doubtful, "none"])
        return None

    def _is_stacked(self, column: Column) -> bool:
        """Whether each label's rows stand together."""
        return np.count_nonzero(np.diff(self.codes(column))) + 1 == self.count(column)

    def _values(self, labels: Column) -> Floats:
        """The numbers of a column that is named as a price, or else of the last one with no known name."""
        keys = (labels, *(self._dates.columns if self._dates else ()))
        numeric = [c for c in self._layout.columns if c.content is Content.NUMBER and c not in keys]
        prices = (Role.ADJUSTED, Role.CLOSE, Role.SETTLEMENT, Role.LAST, Role.PRICE, Role.QUOTE)
        found = [c for c in numeric if c.role in prices] or [c for c in numeric if c.role is Role.UNKNOWN][-1:]
        if not found or (labels.content is Content.NUMBER and labels.role is found[0].role and labels.name.isupper()):
            return np.full(self.rows.size, np.nan)
        shapes = self._table.column(found[0].index, self.rows).by_shape()
        votes = evidence(shapes)
        return parse_numbers(shapes, "comma" if votes["comma"] > votes["point"] else "point")[0]
