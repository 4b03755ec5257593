"""Which columns hold the values, and whose they are."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from app.files.errors import FileError, quoted
from app.files.layout.column_roles import Role, is_plain, role_of, without_role
from app.files.layout.header import Column, Layout
from app.files.series import Floats

PRICE_ROLES = (Role.ADJUSTED, Role.CLOSE, Role.SETTLEMENT, Role.LAST)
_PREFERENCE = (*PRICE_ROLES, Role.PRICE, Role.RETURN)
_NO_VALUES = (Role.OTHER, Role.IDENTIFIER, Role.REALIZED)


@dataclass(frozen=True)
class Choice:
    """A column of values, and the symbol that the header gives it, if any."""

    column: Column
    symbol: str | None


def choose_columns(layout: Layout, numeric: list[Column], wanted: str | None, is_long: bool) -> list[Choice]:
    """The column that is asked for; or else the best kind of price, which a wide file has once for each symbol."""
    by_owner = defaultdict(list)
    for column in numeric:
        by_owner[column.owner].append(column)
    groups = by_owner.values() if len(by_owner.keys() - {""}) > 1 else [numeric]
    best = [column for group in groups for column in _best_columns(group, is_long)]
    usual = _label(best)
    if wanted is None:
        return usual or _refuse(best or numeric)
    by_symbol = [choice for choice in usual if choice.symbol == wanted]
    namesakes = [column for column in numeric if wanted.casefold() in (column.name.casefold(), column.field.casefold())]
    if by_symbol or len(namesakes) > 1:
        return by_symbol or _label(namesakes) or _refuse(namesakes)
    column = layout.find(wanted, "column", numeric)
    return [choice for choice in usual if choice.column == column] or _label([column])


def namesake(numeric: list[Column], chosen: Column, symbol: str) -> Column | None:
    """Another column that the header gives to `symbol`, so that the chosen one must not take that name."""
    has_bars = {Role.HIGH, Role.LOW} <= {column.role for column in numeric}
    word = re.compile(rf"(?<![^\W_]){re.escape(symbol)}(?![^\W_])", re.IGNORECASE)

    def is_named(column: Column) -> bool:
        if any(symbol.casefold() == cell.casefold() for cell in (column.owner, *column.above)):
            return True
        if not column.name.isupper() and symbol.isupper() and symbol in re.split(r"[\W_]+", column.name):
            return role_of(column.name.replace(symbol, "")) in _PREFERENCE
        if is_plain(column.field) and (has_bars or not column.name.isupper()):
            return False  # a field, such as Low, and not the ticker LOW
        return bool(word.fullmatch(column.name) if column.role in _NO_VALUES else word.search(column.name))

    return None if is_named(chosen) else next(filter(is_named, numeric), None)


def positions_of_bars(values: list[Floats]) -> tuple[int, int, int] | None:
    """Where the close, the high and the low are, if four neighbouring columns are bars. Rows are oldest first.

    The high and the low enclose the other two, and of those the open is the one that follows on from the other.
    """
    for first in range(len(values) - 3):
        bars = np.array(values[first : first + 4])
        bars = bars[:, np.isfinite(bars).all(axis=0)]
        if bars.shape[1] < 5:
            continue
        high, low = (int(np.argmax((bars == edge).mean(axis=1))) for edge in (bars.max(axis=0), bars.min(axis=0)))
        encloses = (bars[high] == bars.max(axis=0)) & (bars[low] == bars.min(axis=0))
        if high == low or encloses.mean() < 0.95:
            continue
        one, other = (index for index in range(4) if index not in (high, low))
        for opening, close in ((one, other), (other, one)):
            overnight = np.abs(bars[opening, 1:] - bars[close, :-1]).mean()
            # Four symbols may keep their ranks too, but then they lie further apart than a few steps.
            is_narrow = (bars[high] - bars[low]).mean() < 10 * np.abs(np.diff(bars[close])).mean()
            if is_narrow and overnight < 0.6 * np.abs(bars[close, 1:] - bars[opening, :-1]).mean():
                return first + close, first + high, first + low
    return None


def _best_columns(numeric: list[Column], is_long: bool) -> list[Column]:
    if {"o", "h", "l", "c"} <= {column.field for column in numeric}:
        return [column for column in numeric if column.field == "c"]
    unknown = [column for column in numeric if column.role is Role.UNKNOWN]
    has_bars = {Role.HIGH, Role.LOW} <= {column.role for column in numeric}
    for role in _PREFERENCE:
        named = [column for column in numeric if column.role is role]
        plain = [column for column in named if is_plain(column.field)]
        # Among many tickers, NAV or LAST is one more ticker; and "Gold price" is no better than "Oil".
        is_ticker = len(unknown) > 1 and all(column.field.isupper() for column in unknown + named)
        is_sure = role is Role.CLOSE or (role is Role.ADJUSTED and [column.field for column in named] != ["ADJ"])
        is_weak = not is_sure and unknown and (not plain or is_ticker)
        if named and (has_bars or is_long or not is_weak):
            return plain or named
    if any(column.role is Role.OPEN for column in numeric) and has_bars:
        return []
    if len(unknown) > 1 or any(column.role in _PREFERENCE for column in numeric):
        return [column for column in numeric if not _is_beside_the_point(column)]
    if len(numeric) == 1:
        return [] if numeric[0].role in _NO_VALUES and is_plain(numeric[0].field) else numeric
    others = [column for column in numeric if column.role not in (*_NO_VALUES, Role.CHANGE)]
    return others if len(others) == 1 else []


def _is_beside_the_point(column: Column) -> bool:
    """Whether a column of a wide file is a volume or the like, and not a ticker such as OI."""
    return column.role in _NO_VALUES and not (column.field.isupper() and len(column.field) < 5)


def _label(columns: list[Column]) -> list[Choice]:
    """Give each column its symbol: its owner, its own name, or its cell in any header row that tells it apart.

    Gives nothing where the columns cannot be told apart.
    """
    if not columns:
        return []
    if len(columns) == 1:
        name = without_role(columns[0].name)
        is_ticker = role_of(name) is Role.UNKNOWN and re.fullmatch(r"(?=.*[A-Z])[A-Z0-9^=./:_-]{2,20}", name)
        return [Choice(columns[0], columns[0].owner or (name if is_ticker else None))]
    candidates = [[column.owner for column in columns]]
    if len({column.owner for column in columns} - {""}) < 2:
        candidates += [[without_role(column.name) for column in columns], [column.name for column in columns]]
        candidates += reversed([list(row) for row in zip(*(column.above for column in columns), strict=True)])
    for symbols in candidates:
        if all(symbols) and len(set(symbols)) == len(symbols):
            return [Choice(column, symbol) for column, symbol in zip(columns, symbols, strict=True)]
    named = [column for column in columns if column.name]
    return _label(named) if len(named) < len(columns) else []


def _refuse(columns: list[Column]) -> NoReturn:
    offered = [column for column in columns if not _is_beside_the_point(column)]
    if not offered:
        names = ", ".join(quoted(column.title) for column in columns[:5])
        raise FileError(f"the file has no column of prices or returns, but only {names}")
    titles = [column.title for column in offered]
    if len(set(titles)) == len(titles) or (len(set(titles)) > 1 and all(column.owner for column in offered)):
        raise FileError("no column is named as a close, a price or a return", "column", dict.fromkeys(titles))
    cause = f"several columns are named {quoted(max(titles, key=titles.count))}"
    raise FileError(cause, "column", [str(column.index + 1) for column in offered])
