"""From a table to its series."""

from collections.abc import Iterator

import numpy as np

from app.files.errors import FileError, counted, quoted
from app.files.extraction.ordering import oldest_first
from app.files.extraction.rows import Sieve
from app.files.extraction.values import check_units, choose_decimal, choose_kind, warn_of_filled_weekends, warn_of_leaps
from app.files.layout.column_roles import Role
from app.files.layout.columns import Choice, choose_columns, close_of_bars
from app.files.layout.header import Column, find_layout
from app.files.layout.keys import DateColumns, dates_beside, find_dates, find_symbols, is_row_number
from app.files.options import ReadOptions
from app.files.parsing.assembly import NO_DATE
from app.files.parsing.cell_types import Content
from app.files.parsing.dates import parse_dates
from app.files.parsing.numbers import parse_numbers
from app.files.series import Account, Floats, Integers, Mask, Series
from app.files.tables.table import Table

_KIND_SAMPLE = 5000


class Extractor:
    """One reading of a table. `symbols` is the symbol column of a long file."""

    def __init__(self, table: Table, options: ReadOptions, account: Account) -> None:
        self._table, self._options, self._account = table, options, account
        self._layout = layout = find_layout(table)
        self._rows = np.arange(layout.start, len(table))
        self._lines = table.lines[layout.start :]
        self._dates = find_dates(table, layout, options.date_column)
        self._parsed_dates: dict[DateColumns, Integers] = {}
        self.symbols = find_symbols(table, layout, self._dates, options.symbol_column)
        if (above := layout.start - (layout.header is not None)) > 0:
            account.note(f"skipped {counted(above, 'row')} of titles or further headers above the data")
        if self._dates is None:
            account.note(
                f"the file has no dates, and is taken as {'newest' if options.newest_first else 'oldest'} first"
            )

    def series(self, default_symbol: str, single: bool, ranges: bool) -> list[Series]:
        """Every series that the options ask for. `single` refuses a wide file early; `ranges` adds highs and lows."""
        choices = self._choices()
        if len(choices) > 1 and self.symbols is not None:
            raise FileError("several columns could hold the values", "column", [c.column.title for c in choices])
        if len(choices) > 1 and (single or self._options.symbol is not None):
            symbols = [choice.symbol or "" for choice in choices]
            choices = [choice for choice in choices if choice.symbol == self._options.symbol]
            if not choices:
                raise FileError(f"the file holds {len(symbols):,} series", "column", symbols)
        found = []
        for choice in choices:
            found += self._read(choice.column, choice.symbol or default_symbol, ranges and len(choices) == 1)
        if not found:
            raise FileError(f"column {quoted(choices[0].column.title)} has no values")
        if len(found) == 1 and self._options.symbol is not None:
            found[0].symbol = self._options.symbol
        for series in found:
            warn_of_leaps(series, self._account)
            warn_of_filled_weekends(series, self._account)
        return found

    def _choices(self) -> list[Choice]:
        keys = (self.symbols, *(self._dates.columns if self._dates else ()))
        numeric = [column for column in self._layout.columns if column.content is Content.NUMBER and column not in keys]
        while len(numeric) > 1 and is_row_number(self._table, self._layout, numeric[0]):
            del numeric[0]
        if not numeric:
            raise FileError("the file has dates but no column of numbers")
        unnamed = [column for column in numeric if column.role is Role.UNKNOWN]
        if self._options.column is None and len(unnamed) >= max(4, len(numeric) - 2) and self._dates is not None:
            close = self._close_of_bars(unnamed[:8], self._times(self._dates))
            if close is not None:
                self._account.note(f"the rows are price bars, whose close is column {quoted(close.title)}")
                return [Choice(close, None)]
        return choose_columns(self._layout, numeric, self._options.column)

    def _close_of_bars(self, columns: list[Column], times: Integers) -> Column | None:
        rows = np.flatnonzero(times != NO_DATE)
        if self.symbols is not None:
            rows = rows[next(self._table.column(self.symbols.index, self._rows[rows]).by_value())[1]]
        rows = rows[:300][np.argsort(times[rows[:300]], kind="stable")]
        shaped = [self._table.column(column.index, self._rows[rows]).by_shape() for column in columns]
        for decimal in ("point", "comma"):
            position = close_of_bars([parse_numbers(shapes, decimal)[0] for shapes in shaped])
            if position is not None:
                return columns[position]
        return None

    def _times(self, dates: DateColumns) -> Integers:
        if dates not in self._parsed_dates:
            shapes = dates.cells(self._table, self._rows).by_shape()
            times = parse_dates(shapes, self._options.date_order, self._account)
            titles = " and ".join(quoted(column.title) for column in dates.columns)
            if (times == NO_DATE).all():
                cause = f"column {titles} holds {quoted(shapes.cells.text(0))}, which is not a date that can be read"
                raise FileError(cause, *(("date_order",) if self._options.date_order else ("date_column", ["none"])))
            self._account.note(f"dates are from column {titles}")
            self._parsed_dates[dates] = times
        return self._parsed_dates[dates]

    def _numbers(self, column: Column) -> tuple[Floats, Mask]:
        shapes = self._table.column(column.index, self._rows).by_shape()
        decimal = self._options.decimal or choose_decimal(self._table, self._layout, shapes, self._account)
        check_units(column, shapes, self._account)
        return parse_numbers(shapes, decimal)

    def _read(self, column: Column, symbol: str, ranges: bool) -> list[Series]:
        """The series of one column: one, or in a long file one for each symbol."""
        options = self._options
        dates = self._dates if options.date_column else dates_beside(self._layout, self._dates, column)
        times = None if dates is None else self._times(dates)
        values, unreadable = self._numbers(column)
        sieve = Sieve(self._table, self._layout, column, options.skip_bad_rows, self._account)
        sieve.sift(values, unreadable, times)
        parts = dict(self._by_symbol(sieve, symbol))
        if not parts:
            return []
        if times is not None:
            for name, rows in parts.items():
                parts[name] = oldest_first(rows, times, values, self._lines, options.duplicates, self._account)
        elif options.newest_first:
            parts = {name: rows[::-1] for name, rows in parts.items()}
        kind = options.kind or choose_kind(column, values[max(parts.values(), key=len)[-_KIND_SAMPLE:]])
        if kind == "prices" and options.skip_bad_rows and options.transform != "diff":
            sieve.reject(values <= 0, "a price that is not positive")
            parts = {name: rows[sieve.kept[rows]] for name, rows in parts.items() if sieve.kept[rows].any()}
        bars = self._ranges() if ranges and kind == "prices" else []
        found = []
        for name, rows in parts.items():
            when, high_and_low = None if times is None else times[rows], (edge[rows] for edge in bars)
            found.append(Series(name, column.title, kind, values[rows], when, self._lines[rows], *high_and_low))
        return found

    def _by_symbol(self, sieve: Sieve, default: str) -> Iterator[tuple[str, Integers]]:
        """Each wanted symbol, with its rows."""
        rows = np.flatnonzero(sieve.kept)
        if self.symbols is None or not rows.size:
            yield from [(default, rows)] if rows.size else []
            return
        parts: dict[str, Integers] = {}
        for name, where in self._table.column(self.symbols.index, self._rows[rows]).by_value():
            parts[name] = np.union1d(parts[name], rows[where]) if name in parts else rows[where]
        if "" in parts:
            sieve.reject(np.isin(np.arange(self._rows.size), parts.pop("")), "no symbol")
        self._account.note(f"symbols are from column {quoted(self.symbols.title)}")
        wanted = self._options.symbol
        if wanted is not None and len(parts) > 1:
            if wanted not in parts:
                raise FileError(f"the file has no symbol {quoted(wanted)}", "symbol", parts)
            parts = {wanted: parts[wanted]}
        yield from parts.items()

    def _ranges(self) -> list[Floats]:
        """The highs and lows, if the file has one readable column of each."""
        numeric = [column for column in self._layout.columns if column.content is Content.NUMBER]
        highs, lows = ([column for column in numeric if column.role is role] for role in (Role.HIGH, Role.LOW))
        try:
            return [self._numbers(column)[0] for column in highs + lows] if len(highs) == len(lows) == 1 else []
        except FileError:
            return []
