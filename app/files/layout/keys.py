"""The columns that say which row is which: the date, the time of day, a row number and identifiers."""

import re
from dataclasses import dataclass

import numpy as np

from app.files.errors import FileError, quoted
from app.files.folding import fold
from app.files.layout.column_roles import Role, is_counter
from app.files.layout.header import Column, Layout
from app.files.parsing.cell_types import Content, content_of
from app.files.parsing.dates import are_dates, are_epochs
from app.files.parsing.numbers import evidence, parse_numbers
from app.files.series import Floats, Integers
from app.files.tables.cells import Cells
from app.files.tables.table import Table

_YEAR_MONTH_DAY = ("year jahr annee ano anno", "month monat mois mes mese", "day tag jour dia giorno")


@dataclass(frozen=True)
class DateColumns:
    """One column of dates, or three of year, month and day; and perhaps one with the time of day."""

    calendar: tuple[Column, ...]
    clock: Column | None = None

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.calendar if self.clock is None else (*self.calendar, self.clock)

    def cells(self, table: Table, rows: Integers) -> Cells:
        """Each row's date and time as one cell."""
        cells = table.column(self.calendar[0].index, rows)
        for column in self.calendar[1:]:
            cells = cells.joined(table.column(column.index, rows), "-")
        if self.clock is None:
            return cells
        clocks, width = table.column(self.clock.index, rows), 0
        if self.clock.content is Content.NUMBER:  # 93000 is 09:30:00, and 930 is 09:30
            width = 6 if len(clocks.text(int((clocks.ends - clocks.begins).argmax()))) > 4 else 4
        return cells.joined(clocks, " ", width)


def find_dates(table: Table, layout: Layout, wanted: str | None) -> DateColumns | None:
    """The columns that date the rows. Dates that cannot be read are an error, since the rows' order hangs on them."""
    if wanted == "none":
        return None
    if wanted is not None:
        return _with_clock(table, layout, (layout.find(wanted, "date_column", layout.columns),))
    spelled = layout.spelled_dates
    parts = [column for names in _YEAR_MONTH_DAY for column in layout.columns if fold(column.name) in names.split()]
    if not spelled and len(parts) > 1 and all(column.content is Content.NUMBER for column in parts):
        return _with_clock(table, layout, tuple(parts[:3]))
    candidates = spelled + [column for column in layout.columns if _holds_numeric_dates(table, layout, column)]
    if not candidates:
        _refuse_unread_dates(table, layout)
        return None
    dated = [_with_clock(table, layout, (column,)) for column in candidates]
    return max(dated, key=lambda dates: _merit(table, layout, dates))


def date_twins(layout: Layout, dates: DateColumns) -> list[Column]:
    """The columns that are named and filled as the dates' own is, itself included."""
    first = dates.calendar[0]
    if first.content is not Content.DATE and first.role is not Role.DATE:
        return [first]
    return [column for column in layout.columns if (column.stem, column.content) == (first.stem, first.content)]


def dates_beside(layout: Layout, dates: DateColumns | None, values: Column) -> DateColumns | None:
    """The dates of a column of values. In tables set side by side, those are the nearest ones on its left."""
    if dates is None or len(dates.columns) > 1:
        return dates
    twins = date_twins(layout, dates)
    on_left = [column for column in twins if column.index < values.index]
    return DateColumns((on_left[-1],)) if len(twins) > 1 and on_left else dates


def is_identifier(table: Table, layout: Layout, column: Column, symbols: Column | None) -> bool:
    """Whether a column holds a code: by its name, or as a long whole number that stays the same for each symbol."""
    if column.role not in (Role.IDENTIFIER, Role.SYMBOL, Role.UNKNOWN) or column.owner:
        return False
    firsts = table.column(column.index, layout.sample[:3]).texts()
    if column.role is Role.UNKNOWN and not (
        layout.sample.size >= 10 and all(re.fullmatch(r"\d{4,}", c) for c in firsts)
    ):
        return False
    if column.role is Role.IDENTIFIER and not (column.name.isupper() and len(column.name) < 5):
        return is_whole(table, layout, column)
    cells = table.column(column.index, layout.sample).texts()
    owners = [""] * len(cells) if symbols is None else table.column(symbols.index, layout.sample).texts()
    pairs = {(owner, cell) for owner, cell in zip(owners, cells, strict=True) if cell.isdigit()}
    return len(pairs) == len({owner for owner, _ in pairs}) <= len(cells) / 2 and is_whole(table, layout, column)


def is_row_number(table: Table, layout: Layout, column: Column) -> bool:
    """Whether a column only counts the rows."""
    if column.role not in (Role.UNKNOWN, Role.IDENTIFIER) or (column.index > 0 and not is_counter(column.name)):
        return False
    values = _numbers(table, column, np.arange(layout.start, min(layout.start + 50, len(table))))
    steps = np.abs(np.diff(values))
    return steps.size > 0 and bool((values % 1 == 0).all() and np.median(steps) == 1 and steps.min() > 0)


def _numbers(table: Table, column: Column, rows: Integers) -> Floats:
    values, _ = parse_numbers(table.column(column.index, rows).by_shape(), "point")
    return values[np.isfinite(values)]


def is_whole(table: Table, layout: Layout, column: Column) -> bool:
    if column.content is not Content.NUMBER:
        return False
    shapes = table.column(column.index, layout.sample).by_shape()
    values = parse_numbers(shapes, "comma" if "comma" in evidence(shapes) else "point")[0]
    return not (values[np.isfinite(values)] % 1).any()


def _holds_numeric_dates(table: Table, layout: Layout, column: Column) -> bool:
    """Whether a column of numbers is dates: by its name, or as the first column by its values."""
    if column.content is not Content.NUMBER:
        return False
    named = column.role in (Role.DATE, Role.TIME) or fold(column.name) in ("t", "ts", "year")
    leads = all(earlier.content is not Content.NUMBER for earlier in layout.columns[: column.index])
    if not named and not (column.role is Role.UNKNOWN and (leads or not column.name)):
        return False
    values = _numbers(table, column, layout.sample)
    if not values.size:
        return False
    low, high = values.min(), values.max()
    if named:
        return bool(low > 1800 or are_epochs(np.median(values, keepdims=True)))
    is_alone = sum(other.content is Content.NUMBER for other in layout.columns) == 1
    if is_alone or any(other.content is Content.DATE for other in layout.columns) or (values % 1).any():
        return False
    steps = np.diff(values)
    is_sorted = bool((steps >= 0).all() or (steps <= 0).all())
    shapes = table.column(column.index, layout.sample).by_shape()
    digits = len(max(shapes.groups, key=lambda group: group.count).digits)
    is_compact = (digits in (6, 8, 12, 14) or (low > 1.8e7 and high < 2.2e7)) and are_dates(shapes)
    if not leads:
        return bool(is_compact and is_sorted and low > 1.8e7 and high > low)
    return bool(is_compact or are_epochs(values) or (is_sorted and low > 20_000 and high < 60_000))


def _with_clock(table: Table, layout: Layout, calendar: tuple[Column, ...]) -> DateColumns:
    """Add the column with the time of day, unless the dates have their own."""
    example = table.column(calendar[0].index, layout.sample).text(0)
    if ":" in example or re.fullmatch(r"\d{9,}|\d{5}(\..*)?", example):
        return DateColumns(calendar)
    for column in layout.columns:
        is_compact = column.role is Role.TIME and column not in calendar and is_whole(table, layout, column)
        if column.content is Content.CLOCK or (
            is_compact and _numbers(table, column, layout.sample).max(initial=0) < 24e4
        ):
            return DateColumns(calendar, column)
    return DateColumns(calendar)


def _merit(table: Table, layout: Layout, dates: DateColumns) -> tuple[bool, bool, int, bool, bool]:
    """Prefer dates that change from row to row, are named as dates, and are spelled out."""
    column = dates.calendar[0]
    distinct = dates.cells(table, np.arange(layout.start, min(layout.start + 50, len(table)))).distinct()
    named = column.role in (Role.DATE, Role.TIME)
    return column.role is not Role.OTHER, distinct > 1, distinct // 5, named, column.content is Content.DATE


def _refuse_unread_dates(table: Table, layout: Layout) -> None:
    if layout.header is not None and sum(content_of(column.name) is Content.DATE for column in layout.columns) > 2:
        raise FileError("the dates run across the top of the table: transpose it, so that each row is one date")
    for column in layout.columns:
        cells = table.column(column.index, layout.sample).texts()
        with_digits = {cell for cell in cells if re.search(r"\d", cell)}
        is_named = column.role is Role.DATE and any(len(cell) > 4 for cell in with_digits)
        if is_named or (column.content in (Content.TEXT, Content.CLOCK) and len(with_digits) > max(len(cells) / 2, 2)):
            raise FileError(
                f"column {quoted(column.title)} holds {quoted(min(with_digits))}, which is not a date that can be "
                "read, so the order of the rows is unknown (without dates they are taken oldest first)",
                "date_column",
                ["none"],
            )
