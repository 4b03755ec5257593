"""A table's rows of data, read a column at a time."""

import re

import numpy as np

from app.files.errors import FileError, quoted
from app.files.extraction.values import check_units, choose_decimal
from app.files.folding import fold
from app.files.layout.header import Column, Layout
from app.files.layout.keys import DateColumns
from app.files.options import ReadOptions
from app.files.parsing.assembly import NO_DATE
from app.files.parsing.dates import Stamps, parse_dates
from app.files.parsing.numbers import parse_numbers
from app.files.series import Account, Floats, Mask
from app.files.tables.table import Table


class Source:
    """`rows` are the table's rows from the first one of data on, and `lines` their lines. Results run over them."""

    def __init__(self, table: Table, layout: Layout, options: ReadOptions, account: Account) -> None:
        self.table, self.layout, self.options, self.account = table, layout, options, account
        self.rows = np.arange(layout.start, len(table))
        self.lines = table.lines[layout.start :]
        self._stamps: dict[DateColumns, Stamps] = {}

    def stamps(self, dates: DateColumns) -> Stamps:
        if dates not in self._stamps:
            shapes = dates.cells(self.table, self.rows).by_shape()
            stamps = parse_dates(shapes, self.options.date_order, self.account)
            titles = " and ".join(quoted(column.title) for column in dates.columns)
            if (stamps.times == NO_DATE).all():
                cause = f"column {titles} holds {quoted(shapes.cells.text(0))}, which is not a date that can be read"
                if self.options.date_order:
                    raise FileError(cause, "date_order")
                raise FileError(f"{cause} (without dates the rows are taken oldest first)", "date_column", ["none"])
            if re.search(r"\b(utc|gmt)\b(?! \d)", fold(titles)) and not stamps.are_days:
                stamps.is_local[:] = False
            self.account.note(f"dates are from column {titles}")
            self._stamps[dates] = stamps
        return self._stamps[dates]

    def numbers(self, column: Column) -> tuple[Floats, Mask]:
        """The values, NaN where there are none, and the mask of cells that cannot be read."""
        shapes = self.table.column(column.index, self.rows).by_shape()
        decimal = "point" if column.index in self.table.typed_columns else self.options.decimal
        decimal = decimal or choose_decimal(self.table, self.layout, shapes, self.account)
        check_units(column, shapes, self.account)
        return parse_numbers(shapes, decimal)

    def mentions(self, text: str, columns: list[Column]) -> bool:
        """Whether a cell of these columns holds a text."""
        return any(text == cell for c in columns for cell, _ in self.table.column(c.index, self.rows).by_value())
