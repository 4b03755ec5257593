"""From an xlsx or xls workbook to the table of its one sheet of data."""

import json
from typing import NamedTuple

from app.files.errors import FileError, quoted
from app.files.layout.header import find_layout
from app.files.layout.sections import FEW_ROWS
from app.files.series import Account
from app.files.tables import sheet_dump
from app.files.tables.isolation import run_parser
from app.files.tables.table import Table
from app.files.tables.text import plain


class Sheet(NamedTuple):
    name: str
    is_visible: bool
    text: str


def read_sheet(data: bytes, wanted: str | None, account: Account) -> Table:
    """The sheet with that name or position, or else the only one that holds data."""
    tables = {
        sheet.name: Table(plain(sheet.text).encode(errors="replace"), sheet_dump.UNIT_SEPARATOR, is_grid=True)
        for sheet in _candidates(_sheets(data), wanted)
    }
    name = next(iter(tables)) if len(tables) == 1 else _choose(tables)
    account.note(f"read sheet {quoted(name)}")
    return tables[name]


def _sheets(data: bytes) -> list[Sheet]:
    return [Sheet(*sheet) for sheet in json.loads(run_parser("sheet_dump.py", data, "the workbook"))]


def _candidates(sheets: list[Sheet], wanted: str | None) -> list[Sheet]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.is_visible] or sheets
    found = [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
    found += [sheet for position, sheet in enumerate(sheets, 1) if str(position) == wanted]
    if not found:
        raise FileError(f"the workbook has no sheet {quoted(wanted)}", "sheet", [sheet.name for sheet in sheets])
    return found[:1]


def _choose(tables: dict[str, Table]) -> str:
    sizes = {}
    for name, table in tables.items():
        try:
            sizes[name] = len(table) - find_layout(table).start
        except FileError:
            continue
    if not sizes:
        raise FileError("no sheet of the workbook holds a table of numbers")
    names = [name for name, size in sizes.items() if size >= FEW_ROWS] or list(sizes)
    if len(names) > 1:
        raise FileError(f"{len(names)} sheets hold data", "sheet", names)
    return names[0]
