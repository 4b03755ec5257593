"""Which columns hold the values, and whose they are."""

import re
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from app.files.errors import FileError, quoted
from app.files.layout.column_roles import Role, is_plain, role_of, without_role
from app.files.layout.header import Column, Layout
from app.files.series import Floats

PRICE_ROLES = (Role.ADJUSTED, Role.CLOSE, Role.SETTLEMENT, Role.LAST)
_PREFERENCE = (*PRICE_ROLES, Role.PRICE, Role.RETURN)


@dataclass(frozen=True)
class Choice:
    """A column of values, and the symbol that the header gives it, if any."""

    column: Column
    symbol: str | None


def choose_columns(layout: Layout, numeric: list[Column], wanted: str | None) -> list[Choice]:
    """The column that is asked for; or else the best kind of price, which a wide file has once for each symbol."""
    best = _best_columns(numeric)
    usual = _label(layout, best)
    if wanted is None:
        return usual or _refuse(best or numeric)
    by_symbol = [choice for choice in usual if choice.symbol == wanted]
    namesakes = [column for column in numeric if column.name.casefold() == wanted.casefold()]
    if by_symbol or len(namesakes) > 1:
        return by_symbol or _label(layout, namesakes) or _refuse(namesakes)
    column = layout.find(wanted, "column", numeric)
    return [choice for choice in usual if choice.column == column] or _label(layout, [column])


def close_of_bars(values: list[Floats]) -> int | None:
    """The position of the close, if four neighbouring columns are bars in any order. Rows are oldest first.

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
            if overnight < 0.6 * np.abs(bars[close, 1:] - bars[opening, :-1]).mean():
                return first + close
    return None


def _best_columns(numeric: list[Column]) -> list[Column]:
    if {"o", "h", "l", "c"} <= {column.name for column in numeric}:
        return [column for column in numeric if column.name == "c"]
    unknown = [column for column in numeric if column.role is Role.UNKNOWN]
    has_bars = any(column.role is Role.HIGH for column in numeric)
    for role in _PREFERENCE:
        named = [column for column in numeric if column.role is role]
        plain = [column for column in named if is_plain(column.name)]
        # Among many tickers, NAV or LAST is one more ticker; and "Gold price" is no better than "Oil".
        is_ticker = len(unknown) > 1 and all(column.name.isupper() for column in unknown + named)
        is_weak = role not in (Role.ADJUSTED, Role.CLOSE) and unknown and (not plain or is_ticker)
        if named and (has_bars or not is_weak):
            return plain or named
    if any(column.role is Role.OPEN for column in numeric) and has_bars:
        return []
    if len(unknown) > 1 or any(column.role in _PREFERENCE for column in numeric):
        return [column for column in numeric if not _is_beside_the_point(column)]
    if any(column.role not in (Role.UNKNOWN, Role.OTHER, Role.CHANGE) for column in numeric) and len(numeric) > 1:
        return []
    return unknown or (numeric if len(numeric) == 1 and numeric[0].role is not Role.OTHER else [])


def _is_beside_the_point(column: Column) -> bool:
    """Whether a column of a wide file is a volume or the like, and not a ticker such as OI."""
    return column.role is Role.OTHER and not (column.name.isupper() and len(column.name) < 5)


def _label(layout: Layout, columns: list[Column]) -> list[Choice]:
    """Give each column its symbol: from a row of tickers, from its own name, or from any row that tells it apart.

    Gives nothing where the columns cannot be told apart.
    """
    if not columns:
        return []
    rows = [_filled_in(layout, row) for row in range(len(columns[0].above))]
    tickers = [row for row in rows if role_of(row[0]) is Role.SYMBOL and is_plain(row[0])]
    candidates = [[row[column.index] for column in columns] for row in tickers]
    if len(columns) == 1:
        name = without_role(columns[0].name)
        is_ticker = role_of(name) is Role.UNKNOWN and re.fullmatch(r"(?=.*[A-Z])[A-Z0-9^=./:_-]{2,20}", name)
        symbol = candidates[0][0] if candidates and columns[0].index else name if is_ticker else None
        return [Choice(columns[0], symbol or None)]
    candidates += [[without_role(column.name) for column in columns], [column.name for column in columns]]
    candidates += [[row[column.index] for column in columns] for row in reversed(rows)]
    for symbols in candidates:
        if all(symbols) and len(set(symbols)) == len(symbols):
            return [Choice(column, symbol) for column, symbol in zip(columns, symbols, strict=True)]
    named = [column for column in columns if column.name]
    return _label(layout, named) if len(named) < len(columns) else []


def _refuse(columns: list[Column]) -> NoReturn:
    titles = [column.title for column in columns]
    if len(set(titles)) == len(titles):
        raise FileError("no column is named as a close, a price or a return", "column", titles)
    cause = f"several columns are named {quoted(max(titles, key=titles.count))}"
    raise FileError(cause, "column", [str(column.index + 1) for column in columns])


def _filled_in(layout: Layout, row: int) -> list[str]:
    """A header row, with each merged cell repeated over the columns that it spans."""
    cells: list[str] = []
    for column in layout.columns:
        cells.append(column.above[row] or (cells[-1] if len(cells) > 1 else ""))
    return cells
