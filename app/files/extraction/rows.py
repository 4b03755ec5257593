"""Which rows of a table are data. A row that is left out is counted, and a flawed one is an error."""

import re

import numpy as np

from app.files.errors import FileError, counted, quoted
from app.files.layout.header import Column, Layout
from app.files.parsing.assembly import NO_DATE
from app.files.parsing.cell_types import Content, content_of
from app.files.series import Account, Floats, Integers, Mask
from app.files.tables.table import Table

_PLACEHOLDERS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
_MAX_ASIDES = 2000
_MANY_ROWS = 5
_LABEL = re.compile(r"\D*([^\W\d]{3}|[^\x00-\x7f\d])\D*|(grand )?(total|sum|average|mean|count).*", re.IGNORECASE)
"""What heads a row of totals: a word, in some scripts of one or two signs."""


class Sieve:
    """Sorts out the rows for one column of values. Masks run over the rows from the first one of data on."""

    def __init__(self, table: Table, layout: Layout, column: Column, skip_bad_rows: bool, account: Account) -> None:
        self._table, self._layout, self._column = table, layout, column
        self._skip_bad_rows, self._account = skip_bad_rows, account
        self._widths = table.widths[layout.start :]
        self.kept: Mask = np.ones(self._widths.size, bool)

    def sift(self, values: Floats, unreadable: Mask, times: Integers | None) -> None:
        """Keep the rows that have a value, and a date if the file has dates."""
        has_value = np.isfinite(values)
        undated = np.zeros_like(has_value) if times is None else times == NO_DATE
        self._drop_cut_off_row(values)
        self._drop_footer(self._unlabelled(has_value) if times is None else ~undated, has_value)
        self._drop_asides(unreadable if times is None else unreadable & undated)
        self._check_widths(has_value | unreadable)
        self.reject(undated & (has_value | unreadable), "no date that can be read")
        self.reject(unreadable, f"no readable number in column {quoted(self._column.title)}")
        self._drop(~has_value, "with no value")
        if (values <= max(_PLACEHOLDERS)).any():
            self._drop(np.isin(values, _PLACEHOLDERS), "with a placeholder such as -999")

    def reject(self, flawed: Mask, flaw: str) -> None:
        """Refuse the file for its flawed rows, or skip them if that is allowed."""
        found = np.flatnonzero(flawed & self.kept)
        if found.size and not self._skip_bad_rows:
            more = f" (and {counted(found.size - 1, 'more row')})" if found.size > 1 else ""
            cause = f"line {self._line(found[0])}{more} has {flaw}: {self._show(found[0])}"
            if found.size > max(2 * _MANY_ROWS, np.count_nonzero(self.kept) / 5):
                raise FileError(self._account.refusal(f"{cause}; they are too many to do without, so mend the file"))
            raise FileError(self._account.refusal(cause), "skip_bad_rows", ["true"])
        self._drop(flawed, f"with {flaw}")

    def _drop(self, rows: Mask, reason: str) -> None:
        found = np.flatnonzero(rows & self.kept)
        if found.size:
            lines = ", ".join(str(self._line(row)) for row in found[:3]) + (", ..." if found.size > 3 else "")
            self._account.note(f"skipped {counted(found.size, 'row')} {reason} (line {lines})")
            self.kept[found] = False

    def _line(self, row: int) -> int:
        return int(self._table.lines[self._layout.start + row])

    def _cells(self, row: int) -> list[str]:
        return self._table.row(self._layout.start + row)

    def _show(self, row: int) -> str:
        cells = [re.sub(r"(?<=\d)e0$", "", cell) for cell in self._cells(row)]  # as a workbook shows them
        return quoted(" | ".join(cells if len(cells) < 8 else [cells[0], "...", *cells[self._column.index :]]))

    def _drop_cut_off_row(self, values: Floats) -> None:
        """A download that broke off ends in a row with too few cells, or in part of a number."""
        if values.size < 3 or not np.isfinite(values[-1]):
            return
        is_last_cell = self._column.index == self._widths[-1] - 1
        is_short = self._widths[-1] < self._widths[-3:-1].min()
        recent = values[-20:-1][np.isfinite(values[-20:-1])]
        is_stump = recent.size > 1 and values[-1] >= 0 and values[-1] * 5 < recent.min() > recent.max() / 2
        if is_last_cell and (is_short or (self._table.ends_mid_line and is_stump)):
            self.kept[-1] = False
            self._account.warn(
                f"skipped line {self._line(-1 % values.size)}, which looks cut off: {self._show(values.size - 1)}"
            )

    def _unlabelled(self, has_value: Mask) -> Mask:
        """The rows of data in a file without dates, where a last row of totals is known only by its label."""
        is_data = has_value.copy()
        numeric = [column.index for column in self._layout.columns[:3] if column.content is not Content.TEXT]
        for row in range(has_value.size - 1, max(has_value.size - _MANY_ROWS, 0), -1):
            if not has_value[row]:
                continue
            cells = self._cells(row)
            if not any(content_of(cells[index]) is Content.TEXT for index in numeric if index < self._column.index):
                break
            is_data[row] = False
        return is_data

    def _drop_footer(self, is_data: Mask, has_value: Mask) -> None:
        """Totals and notes under the data. A row that starts with a figure and has a value is flawed data instead."""
        footer = np.zeros_like(is_data)
        last = is_data.size - 1 - int(is_data[::-1].argmax())
        footer[last + 1 :] = True
        for row in (last + 1 + np.flatnonzero(has_value[last + 1 :])[:_MAX_ASIDES]).tolist():
            if not any(_LABEL.fullmatch(cell) for cell in self._cells(row)):
                footer[: row + 1] = False
        if np.count_nonzero(footer & has_value) <= 10 * _MANY_ROWS:
            self._drop(footer, "below the data")

    def _drop_asides(self, suspects: Mask) -> None:
        """Comments, and the header again where files were joined."""
        if not suspects.any():
            return
        headers = [self._table.row(row) for row in range(max(self._layout.start - 12, 0), self._layout.start)]
        asides = np.zeros_like(suspects)
        for row in np.flatnonzero(suspects & self.kept)[:_MAX_ASIDES].tolist():
            cells = self._cells(row)
            asides[row] = cells in headers or cells[0].startswith(("# ", "//"))
        self._drop(asides, "of comments or repeated headers")

    def _check_widths(self, filled: Mask) -> None:
        """A cell too many or too few may have moved the value into another column."""
        if self._table.is_grid:
            return
        layout = self._layout
        named = 0 if layout.header is None else int(self._table.widths[layout.header])
        long = filled & (self._widths > max(layout.usual_width, named))
        if long.any():
            beyond = self._table.column(max(layout.filled_width, named), layout.start + np.flatnonzero(long))
            long[long] = beyond.ends - beyond.begins > 0
        self.reject(long, "more cells than the rest")
        short = filled & self.kept & (self._widths < layout.filled_width)
        short[-1] = False
        if named and np.count_nonzero(short) >= _MANY_ROWS:  # some exports leave out a volume that they lack
            self._account.note(f"{counted(np.count_nonzero(short), 'row')} lack the last columns")
        else:
            self.reject(short, "fewer cells than the rest")
