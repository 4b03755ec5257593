"""A table of text cells, held as the file's own bytes and the cells' offsets."""

from copy import copy
from itertools import pairwise

import numpy as np

from app.files.errors import FileTooLarge
from app.files.series import Integers
from app.files.tables.cells import MAX_CELL_BYTES, Cells, clean
from app.files.tables.scanning import FIRST, LINE, QUOTE, Offsets, count_marks, cut_column, split

MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 40_000_000

_NO_QUOTE = -1


class Table:
    """Rows of cells. `widths` holds each row's count of cells, and `lines` its line in the file, from 1.

    `typed_columns` held numbers and not text in the file, so that their point is a decimal point.
    """

    def __init__(self, data: bytes, separator: str, is_grid: bool = False) -> None:
        """Split UTF-8 by the rules of CSV. In a grid, which comes from a workbook, quotation marks mean nothing."""
        self.separator, self.is_grid = separator, is_grid
        self.typed_columns: frozenset[int] = frozenset()
        self.ends_mid_line = not data.endswith((b"\n", b"\r"))
        self._data = data or b"\n"
        self._bytes = np.frombuffer(self._data, np.uint8)
        separators, lines = count_marks(self._bytes, ord(separator))
        check_size(lines, 1, separators + lines)
        self._starts = np.empty(separators + lines + 1, np.uint32)
        rows = np.empty((2, lines + 1), np.uint32)
        count = split(self._bytes, ord(separator), _NO_QUOTE if is_grid else QUOTE, self._starts, rows)
        self._firsts = rows[FIRST, : count + 1]
        self.lines: Offsets = rows[LINE, :count]
        self.widths: Offsets = np.diff(self._firsts)
        check_size(count, int(self.widths.max()), 0)

    def __len__(self) -> int:
        return self.widths.size

    def part(self, start: int, stop: int) -> "Table":
        """Some of the rows, under their own lines."""
        part = copy(self)
        part._firsts, part.lines, part.widths = (
            self._firsts[start : stop + 1],
            self.lines[start:stop],
            self.widths[start:stop],
        )
        part.ends_mid_line &= stop == len(self)
        return part

    def row(self, row: int) -> list[str]:
        """The text of a row's cells."""
        starts = self._starts[self._firsts[row] : self._firsts[row + 1] + 1].tolist()
        return [clean(self._data[start : min(later - 1, start + MAX_CELL_BYTES)]) for start, later in pairwise(starts)]

    def column(self, column: int, rows: Integers) -> Cells:
        """A column's cells in some rows; empty where a row is too short."""
        begins, ends = np.empty(rows.size, np.uint32), np.empty(rows.size, np.uint32)
        cut_column(self._bytes, self._starts, self._firsts, np.ascontiguousarray(rows), column, begins, ends)
        return Cells(self._bytes, begins, ends)


def check_size(rows: int, columns: int, cells: int) -> None:
    """Refuse a table that is too large to hold."""
    for size, limit, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells")):
        if size > limit:
            raise FileTooLarge(f"the table has {size:,} {what}, and the limit is {limit:,}")
