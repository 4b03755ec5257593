"""From a table to its series."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.files.errors import FileError, counted, quoted
from app.files.extraction.kinds import choose_kinds, drop_sign_marks
from app.files.extraction.local_times import from_local
from app.files.extraction.ordering import oldest_first, once_each
from app.files.extraction.picking import Pick, Picker
from app.files.extraction.rows import Sieve
from app.files.extraction.source import Source
from app.files.extraction.values import warn_of_filled_weekends, warn_of_leaps
from app.files.layout.keys import dates_beside, find_dates
from app.files.layout.sections import one_table
from app.files.layout.symbols import find_symbols, symbols_beside
from app.files.options import UTC, Clock, ClockOf, Kind, ReadOptions
from app.files.parsing.dates import Stamps
from app.files.series import Account, Floats, Integers, Series
from app.files.tables.table import Table

_KIND_SAMPLE = 5000


@dataclass
class _Draft:
    """A column that has been read, and the rows of each of its symbols, oldest first. Arrays run over all rows."""

    pick: Pick
    values: Floats
    times: Integers | None
    sieve: Sieve
    parts: dict[str, Integers]
    zones: dict[str, str]


class Extractor:
    """One reading of a table. `symbols` is the symbol column of a long file."""

    def __init__(self, table: Table, options: ReadOptions, account: Account, clock_of: ClockOf | None) -> None:
        self._options, self._account, self._clock_of = options, account, clock_of
        table, layout = one_table(table, [name for name in (options.symbol, options.column) if name], account)
        self._source = Source(table, layout, options, account)
        self._dates = find_dates(table, layout, options.date_column)
        self.symbols = find_symbols(table, layout, self._dates, options.symbol_column)
        if (above := layout.start - (layout.header is not None)) > 0:
            account.note(f"skipped {counted(above, 'row')} of titles or further headers above the data")
        if self._dates is None:
            account.note(
                f"the file has no dates, and is taken as {'newest' if options.newest_first else 'oldest'} first"
            )

    def series(self, default_symbol: str, single: bool, ranges: bool) -> list[Series]:
        """Every series that the options ask for. `single` refuses a wide file early; `ranges` adds the measures."""
        picker = Picker(self._source, self._dates, self.symbols)
        picks = picker.picks(single)
        drafts = [self._draft(pick, pick.symbol or default_symbol, len(picks) > 1) for pick in picks]
        drafts = [draft for draft in drafts if draft.parts]
        if not drafts:
            raise FileError(f"column {quoted(picks[0].column.title)} has no values")
        samples = [(d.pick.column, d.values[max(d.parts.values(), key=len)[-_KIND_SAMPLE:]]) for d in drafts]
        kinds = [self._options.kind] * len(drafts) if self._options.kind else choose_kinds(samples)
        found = []
        for draft, kind in zip(drafts, kinds, strict=True):
            measures = picker.measures(draft.pick) if ranges else None
            for series, rows in self._finish(draft, kind):
                if measures is not None:
                    account = self._about(series.symbol, len(drafts) > 1 or len(draft.parts) > 1)
                    measures.attach(series, rows, self._options.transform or "log", account)
                warn_of_leaps(series, self._account)
                warn_of_filled_weekends(series, self._about(series.symbol, len(drafts) > 1 or len(draft.parts) > 1))
                found.append(series)
        return found

    def _about(self, symbol: str, is_one_of_many: bool) -> Account:
        return self._account.about(symbol) if is_one_of_many else self._account

    def _draft(self, pick: Pick, symbol: str, is_one_of_many: bool) -> _Draft:
        source, options = self._source, self._options
        dates = self._dates if options.date_column else dates_beside(source.layout, self._dates, pick.column)
        stamps = None if dates is None else source.stamps(dates)
        values, unreadable = source.numbers(pick.column)
        sieve = Sieve(
            source.table, source.layout, pick.column, options.skip_bad_rows, self._about(symbol, is_one_of_many)
        )
        sieve.sift(values, unreadable, stamps and stamps.times)
        parts = self._by_symbol(pick, sieve, symbol)
        draft = _Draft(pick, values, stamps and stamps.times, sieve, parts, {})
        for name, rows in parts.items():
            account = self._about(name, is_one_of_many or len(parts) > 1)
            if stamps is not None:
                parts[name] = self._in_order(draft, name, stamps, account)
            elif options.newest_first:
                parts[name] = rows[::-1]
            if options.kind != "returns":
                drop_sign_marks(pick.column, values, parts[name], source.lines, account)
        return draft

    def _in_order(self, draft: _Draft, symbol: str, stamps: Stamps, account: Account) -> Integers:
        clock = self._clock_of(symbol) if self._clock_of else Clock()
        zone = draft.zones[symbol] = self._options.timezone or clock.timezone
        rows, times, lines = draft.parts[symbol], stamps.times, self._source.lines
        if zone != UTC and (local := rows[stamps.is_local[rows]]).size:
            times = times.copy() if draft.times is None or draft.times is times else draft.times
            times[local], draft.times = from_local(stamps.times[local], zone, account), times
            account.note(f"dates and times that give no zone are read in {zone}")
        rows = oldest_first(rows, times, lines, account)
        return once_each(rows, times, draft.values, lines, self._options.duplicates, clock.has_bar, account)

    def _finish(self, draft: _Draft, kind: Kind) -> Iterator[tuple[Series, Integers]]:
        is_sifted = kind == "prices" and self._options.skip_bad_rows and self._options.transform != "diff"
        if is_sifted:
            draft.sieve.reject(draft.values <= 0, "a price that is not positive")
        for name, rows in draft.parts.items():
            rows = rows[draft.sieve.kept[rows]] if is_sifted else rows
            if not rows.size:
                raise FileError(f"{quoted(name)} has no positive price")
            times, lines = None if draft.times is None else draft.times[rows], self._source.lines[rows]
            series = Series(name, draft.pick.column.title, kind, draft.values[rows], times, lines)
            series.timezone = draft.zones.get(name, UTC)
            yield series, rows

    def _by_symbol(self, pick: Pick, sieve: Sieve, default: str) -> dict[str, Integers]:
        """Each wanted symbol, with its rows. Only the one series of a file can be given another name."""
        source, wanted = self._source, self._options.symbol
        column = symbols_beside(source.layout, self.symbols, pick.column)
        if column is None or not sieve.kept.any():
            if wanted is not None and pick.symbol not in (None, wanted):
                self._account.note(f"the file calls this series {quoted(default)}")
            return {wanted or default: np.flatnonzero(sieve.kept)} if sieve.kept.any() else {}
        named: dict[str, Integers] = {}
        for name, rows in source.table.column(column.index, source.rows).by_value():
            named[name] = np.union1d(named[name], rows) if name in named else rows
        if "" in named:
            sieve.reject(np.isin(np.arange(source.rows.size), named.pop("")), "no symbol")
        parts = {name: rows[sieve.kept[rows]] for name, rows in named.items() if sieve.kept[rows].any()}
        self._account.note(f"symbols are from column {quoted(column.title)}")
        if wanted is None:
            return parts
        if wanted in parts:
            return {wanted: parts[wanted]}
        is_elsewhere = source.mentions(wanted, [other for other in source.layout.columns if other.stem == column.stem])
        if len(parts) != 1 or is_elsewhere:
            cause = f"column {quoted(pick.column.title)} has no values of" if is_elsewhere else "the file has no symbol"
            raise FileError(f"{cause} {quoted(wanted)}", "symbol" if parts else None, parts)
        ((name, rows),) = parts.items()
        self._account.note(f"the file calls this series {quoted(name)}")
        return {wanted: rows}
