"""A book's positions from a file: a symbol and an amount in each row, or JSON as the service takes it."""

import json
import math
import re
from typing import Any, Literal

import numpy as np

from app.files.errors import FileError, quoted
from app.files.options import Decimal, ReadOptions, Separator
from app.files.parsing.numbers import evidence, is_ambiguous, parse_numbers
from app.files.reader import read_table
from app.files.series import Account
from app.files.tables.archives import unpack
from app.files.tables.table import Table

Unit = Literal["positions", "quantities"]

MAX_BYTES = 4 * 2**20
MAX_ROWS = 20_000

_SYMBOL = re.compile(r"symbols?|tickers?|assets?|instruments?|security|code", re.IGNORECASE)
_SIDE = re.compile(r"side|direction|long ?/ ?short", re.IGNORECASE)
_UNITS: dict[Unit, re.Pattern[str]] = {
    "positions": re.compile(r"(positions?|exposures?|amount|notional|(market[ _])?value|weights?)( ?\(.*\))?", re.I),
    "quantities": re.compile(r"quantity|quantities|qty|shares|units", re.IGNORECASE),
}
_SEPARATORS: dict[Separator, bytes] = {"tab": b"\t", "semicolon": b";", "comma": b","}
_SIGNS = {"long": 1.0, "buy": 1.0, "l": 1.0, "short": -1.0, "sell": -1.0, "s": -1.0}


def read_positions(data: bytes) -> tuple[Unit, dict[str, float]]:
    """Whether the amounts are money or quantities, and each symbol's. Rows of one symbol add up."""
    data = unpack(data, MAX_BYTES)
    if data.removeprefix(b"\xef\xbb\xbf").lstrip().startswith((b"{", b"[")):
        return _from_json(data)
    # A list of names and numbers gives the reader's sniffing too little to go on.
    first = data.lstrip().partition(b"\n")[0]
    separator = next((name for name, mark in _SEPARATORS.items() if mark in first), None)
    table = read_table(data, ReadOptions(separator=separator), Account(), MAX_BYTES)
    if len(table) > MAX_ROWS:
        raise FileError(f"the positions have {len(table):,} rows, and the limit is {MAX_ROWS:,}")
    rows = [row for row in range(len(table)) if any(table.row(row))]
    header = table.row(rows[0]) if rows else []
    unit, names, amounts, side = _columns(header)
    if _SYMBOL.fullmatch(header[names]) or _UNITS[unit].fullmatch(header[amounts]):
        rows = rows[1:]
    if not rows:
        raise FileError("the file holds no position")
    found: dict[str, float] = {}
    for row, amount in zip(rows, _amounts(table, amounts, rows), strict=True):
        cells, line = table.row(row), f"line {table.lines[row]}"
        if any(cells[len(header) :]):
            raise FileError(f"{line} has more cells than the first: put an amount with commas in quotation marks")
        cells += [""] * len(header)
        if not cells[names] or not math.isfinite(amount):
            raise FileError(f"{line} needs a symbol and an amount: {quoted(cells[names])}, {quoted(cells[amounts])}")
        if side is not None:
            if cells[side].lower() not in _SIGNS:
                raise FileError(f"{line} has the side {quoted(cells[side])}: expected long or short")
            amount = -abs(amount) if _SIGNS[cells[side].lower()] < 0.0 else amount
        found[cells[names]] = found.get(cells[names], 0.0) + amount
    return unit, found


def _columns(header: list[str]) -> tuple[Unit, int, int, int | None]:
    """The unit, and the columns of the symbols, the amounts and the sides. Money is taken before quantities."""

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [column for column, name in enumerate(header) if pattern.fullmatch(name)]

    names, side = (named(_SYMBOL) or [0])[0], next(iter(named(_SIDE)), None)
    for unit, pattern in _UNITS.items():
        if len(columns := named(pattern)) > 1:
            raise FileError(f"{' and '.join(quoted(header[column]) for column in columns)} could each be the amounts")
        if columns and columns[0] != names:
            return unit, names, columns[0], side
    if len(header) != 2:
        raise FileError("expected a column of symbols, and one named position (money) or quantity")
    return "positions", names, 1 - names, None


def _amounts(table: Table, column: int, rows: list[int]) -> list[float]:
    shapes = table.column(column, np.array(rows, np.int64)).by_shape()
    seen = evidence(shapes)
    if len(seen) > 1:
        raise FileError("some amounts have a decimal point, and some a decimal comma")
    if not seen and table.separator == ";":
        for group in shapes.groups:
            if is_ambiguous(group.shape):
                raise FileError(f"{quoted(group.example)} could have a decimal or a thousands mark: leave out the mark")
    decimal: Decimal = next(iter(seen), "point")
    return parse_numbers(shapes, decimal)[0].tolist()


def _from_json(data: bytes) -> tuple[Unit, dict[str, float]]:
    try:
        document: Any = json.loads(data, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise FileError(f"the positions are not valid JSON: {error}") from None
    units = [unit for unit in _UNITS if isinstance(document, dict) and isinstance(document.get(unit), dict)]
    amounts = document[units[0]] if len(units) == 1 else document
    if not isinstance(amounts, dict) or not amounts or len(units) > 1:
        raise FileError('expected JSON such as {"positions": {"AAPL": 250000}} or {"quantities": {"AAPL": 1000}}')
    for symbol, amount in amounts.items():
        if not isinstance(amount, float) or not math.isfinite(amount):
            raise FileError(f"the amount of {quoted(symbol)} is {amount!r:.40}: expected a number")
    return units[0] if units else "positions", amounts
