"""Checks on a table of returns and on the positions in it. Each raises a ValueError that names the cause."""

import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.frames.dates import as_array, readings
from engine.inputs import MAX_RETURN, as_returns
from engine.kernel import Matrix

_DATE_COLUMNS = ("date", "time", "datetime", "timestamp")


class Panel(NamedTuple):
    """Returns with the oldest row first. Columns without names are numbered."""

    returns: Matrix
    symbols: list[Hashable]
    dates: Any | None
    order: np.ndarray | slice
    """How the rows were put in order."""


def as_panel(table: Any) -> Panel:
    """An array, a list of rows, a data frame, or a mapping of columns. NaN stands for no return."""
    names = _column_names(table)
    dates = getattr(table, "index", None) if hasattr(table, "iloc") else None
    if names is not None:
        for name in names:
            if str(name).lower() in _DATE_COLUMNS or np.asarray(table[name]).dtype.kind == "M":
                dates = np.asarray(table[name])
                names.remove(name)
                break
        table = _columns(table, names, "returns")
    returns = _matrix(table, "returns")
    if returns.ndim == 1:
        returns = returns[:, None]
    if returns.ndim != 2 or not returns.size:
        raise ValueError(f"returns must have a row for each period and a column for each asset, got {returns.shape}")
    symbols = names or list(range(returns.shape[1]))
    if (wild := np.argwhere(np.abs(returns) > MAX_RETURN)).size:
        row, column = wild[0]
        raise ValueError(f"row {row} of {symbols[column]!r} is {returns[row, column]:g}: too large for a return")
    never_fall = ~(returns <= 0.0).any(axis=0) & ((returns > 0.0).sum(axis=0) >= 30)
    if never_fall.any():
        name = symbols[int(never_fall.argmax())]
        warnings.warn(f"{name!r} is always positive, so it looks like prices: give simple returns", stacklevel=3)
    order: np.ndarray | slice = slice(None)
    if dates is not None and (stamps := _stamps(dates)) is not None and (stamps[1:] < stamps[:-1]).any():
        warnings.warn("the rows were not oldest first, and have been put in order of date", stacklevel=3)
        order = np.argsort(stamps, kind="stable")
    return Panel(np.ascontiguousarray(returns[order]), symbols, None if dates is None else dates[order], order)


def as_exposures(positions: Any, panel: Panel) -> Matrix:
    """A row for each period, and one for the period after the last, which is the last given if there is none."""
    periods, count = panel.returns.shape
    names = _column_names(positions)
    if hasattr(positions, "iloc") and positions.ndim == 1 and positions.index.dtype.kind not in "iu":
        positions, names = positions.to_dict(), _distinct(list(positions.index))
    if names is not None and hasattr(positions, "columns") and panel.symbols == list(range(count)):
        names = None
    if names is None:
        given = _matrix(positions, "positions")
    else:
        names = [name for name in names if name in panel.symbols or str(name).lower() not in _DATE_COLUMNS]
        amounts = _columns(positions, names, "positions")
        given = np.zeros((*amounts.shape[:-1], count))
        given[..., places(names, panel.symbols, "positions")] = amounts
    if given.shape not in ((count,), (periods, count), (periods + 1, count)):
        expected = f"{count} amounts, or {periods:,} rows of {count}"
        raise ValueError(f"positions must be {expected}, to match the returns, got shape {given.shape}")
    if (wild := np.argwhere(~(np.abs(given) <= MAX_RETURN))).size:
        raise ValueError(f"the position in {panel.symbols[wild[0, -1]]!r} is {given[tuple(wild[0])]}: expected money")
    if given.ndim == 1:
        return np.broadcast_to(given, (periods + 1, count))
    own_dates = _stamps(positions.index) if hasattr(positions, "iloc") else None
    dates = None if panel.dates is None else _stamps(panel.dates)
    order = panel.order if own_dates is None or dates is None else np.argsort(own_dates, kind="stable")[:periods]
    if own_dates is not None and dates is not None and (own_dates[order] != dates).any():
        raise ValueError("positions and returns have different dates: give both the same index")
    ordered = given[order] if isinstance(order, np.ndarray) else given[:periods]
    return np.vstack([ordered, given[-1] if len(given) > periods else ordered[-1]])


def places(names: Sequence[Hashable], symbols: Sequence[Hashable], what: str) -> list[int]:
    """The column of each name."""
    columns = {symbol: index for index, symbol in enumerate(symbols)}
    if unknown := [name for name in names if name not in columns]:
        raise ValueError(f"{what} name {', '.join(map(repr, unknown[:10]))}, for which there are no returns")
    return [columns[name] for name in names]


def _column_names(table: Any) -> list[Hashable] | None:
    if hasattr(table, "column_names"):
        return _distinct(list(table.column_names))
    if hasattr(table, "columns"):
        return _distinct(list(table.columns))
    return list(table) if isinstance(table, dict) else None


def _distinct(names: list[Hashable]) -> list[Hashable]:
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(f"{repeated[0]!r} is named twice")
    return names


def _columns(table: Any, names: list[Hashable], what: str) -> np.ndarray:
    columns = [_matrix(table[name], f"{what}[{name!r}]") for name in names]
    if len({column.shape for column in columns}) != 1:
        raise ValueError(f"{what} must have one column or more, all of one length")
    return np.stack(columns, axis=-1)


def _matrix(values: Any, what: str) -> np.ndarray:
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except ValueError:
        raise ValueError(f"the rows of {what} differ in length") from None
    if array.dtype.kind not in "fiu":
        as_returns([value for value in array.ravel().tolist() if value is not None and value == value], what)
    return array.astype(np.float64)


def _stamps(dates: Any) -> np.ndarray | None:
    """Dates as something to sort by; None for labels of another kind."""
    found = readings(as_array(dates))
    in_order = [stamps for stamps in found if (stamps[1:] >= stamps[:-1]).all() or (stamps[1:] <= stamps[:-1]).all()]
    return next(iter(in_order + found), None)
