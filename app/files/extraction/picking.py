"""The columns that the options ask for, and those that go with them."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from app.files.errors import FileError, quoted
from app.files.extraction.measures import Measures, find_measures
from app.files.extraction.source import Source
from app.files.layout.column_roles import Role
from app.files.layout.columns import Choice, choose_columns, namesake, positions_of_bars
from app.files.layout.header import Column
from app.files.layout.keys import DateColumns, date_twins, is_identifier, is_row_number
from app.files.parsing.assembly import NO_DATE
from app.files.parsing.cell_types import Content
from app.files.parsing.numbers import parse_numbers


@dataclass(frozen=True)
class Pick(Choice):
    """`edges` are the high and the low of bars that were known by their values."""

    edges: tuple[Column, ...] = ()


class Picker:
    def __init__(self, source: Source, dates: DateColumns | None, symbols: Column | None) -> None:
        self._source, self._dates, self._symbols = source, dates, symbols
        table, layout = source.table, source.layout
        keys = (symbols, *((*dates.columns, *date_twins(layout, dates)) if dates else ()))
        numeric = [column for column in layout.columns if column.content is Content.NUMBER and column not in keys]
        while len(numeric) > 1 and is_row_number(table, layout, numeric[0]):
            del numeric[0]
        if not numeric:
            raise FileError("the file has dates but no column of numbers")
        self._numeric = [
            column
            for column in numeric
            if column.name == source.options.column or not is_identifier(table, layout, column, symbols)
        ] or numeric
        self._by_owner = defaultdict(list)
        for column in self._numeric:
            self._by_owner[column.owner].append(column)
        self._is_wide = False

    def picks(self, single: bool) -> list[Pick]:
        """The columns to read. `single` refuses a wide file before it is read."""
        options = self._source.options
        if (bars := self._unnamed_bars()) is not None:
            self._source.account.note(f"the rows are price bars, whose close is column {quoted(bars[0].title)}")
            return [Pick(bars[0], bars[0].owner or None, bars[1:])]
        choices = choose_columns(self._source.layout, self._numeric, options.column, self._symbols is not None)
        self._is_wide = len(choices) > 1
        if self._is_wide and self._symbols is not None:
            raise FileError("several columns could hold the values", "column", [c.column.title for c in choices])
        if self._is_wide and (single or options.symbol is not None):
            symbols = [choice.symbol or "" for choice in choices]
            choices = [choice for choice in choices if choice.symbol == options.symbol]
            if not choices and options.symbol is not None:
                raise FileError(f"the file has no symbol {quoted(options.symbol)}", "symbol", symbols)
            if not choices:
                raise FileError(f"the file holds {len(symbols):,} series", "column", symbols)
        if options.symbol is not None and options.symbol != choices[0].symbol:
            self._check_new_name(choices[0].column, options.symbol)
        return [Pick(choice.column, choice.symbol) for choice in choices]

    def measures(self, pick: Pick) -> Measures:
        if pick.edges:
            return Measures(*(self._source.numbers(column)[0] for column in pick.edges))
        if self._is_wide and not pick.column.owner:
            return Measures()
        beside = self._by_owner[pick.column.owner]
        return find_measures(pick.column, beside, lambda column: self._source.numbers(column)[0])

    def _check_new_name(self, chosen: Column, symbol: str) -> None:
        other = namesake(self._numeric, chosen, symbol)
        if other is not None:
            cause = (
                f"{quoted(symbol)} is not the series of column {chosen.index + 1}, but heads column {other.index + 1}"
            )
            is_sure = symbol.casefold() == other.name.casefold()
            raise FileError(cause, "column", [other.title] if is_sure else [])

    def _unnamed_bars(self) -> tuple[Column, ...] | None:
        """The close, the high and the low, if the columns have no known names but their values are those of bars."""
        source = self._source
        columns = [column for column in self._numeric if column.role is Role.UNKNOWN]
        is_unnamed = len(columns) >= max(4, len(self._numeric) - 2) and len(self._by_owner) == 1
        is_named = any(column.name and column.name == source.options.symbol for column in columns)
        if source.options.column is not None or self._dates is None or is_named or not is_unnamed:
            return None
        times = source.stamps(self._dates).times
        rows = np.flatnonzero(times != NO_DATE)
        if self._symbols is not None:
            rows = rows[next(source.table.column(self._symbols.index, source.rows[rows]).by_value())[1]]
        rows = rows[:300][np.argsort(times[rows[:300]], kind="stable")]
        shaped = [source.table.column(column.index, source.rows[rows]).by_shape() for column in columns[:8]]
        for decimal in ("point", "comma"):
            positions = positions_of_bars([parse_numbers(shapes, decimal)[0] for shapes in shaped])
            if positions is not None:
                return tuple(columns[position] for position in positions)
        return None
