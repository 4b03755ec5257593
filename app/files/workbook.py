"""From an xlsx or xls workbook to the table of its one sheet of data."""

import io

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from app.files.errors import FileError, quoted
from app.files.layout import find_layout
from app.files.series import Account
from app.files.table import Table, check_size
from app.files.text import plain

_FEW_ROWS = 20
"""Beside a longer sheet, one with fewer rows of data is taken for notes."""


def read_sheet(data: bytes, sheet: str | None, account: Account) -> Table:
    """The sheet with that name or position, or else the only one that holds data."""
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            tables = {name: _table(book, name) for name in _sheet_names(book, sheet)}
    except (FileError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can make the parser panic, which is no Exception
        raise FileError(f"the workbook is damaged or protected by a password ({quoted(str(error))})") from None
    name = next(iter(tables)) if len(tables) == 1 else _choose(tables)
    account.note(f"read sheet {quoted(name)}")
    return tables[name]


def _sheet_names(book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
    found = [name for name in names if name.casefold() == wanted.casefold()]
    found += [name for position, name in enumerate(names, 1) if str(position) == wanted]
    if not found:
        raise FileError(f"the workbook has no sheet {quoted(wanted)}", "sheet", names)
    return found[:1]


def _table(book: CalamineWorkbook, name: str) -> Table:
    sheet = book.get_sheet_by_name(name)
    rows, columns = (index + 1 for index in sheet.end or (0, 0))
    check_size(rows, columns, rows * columns)
    return Table.from_grid(map(_text, row) for row in sheet.to_python(skip_empty_area=False))


def _text(value: object) -> str:
    """A cell as text. A fraction gets an exponent, so that its point cannot be taken for a thousands mark."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e19:
            return str(int(value))
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    return plain(value) if isinstance(value, str) else str(value)


def _choose(tables: dict[str, Table]) -> str:
    sizes = {}
    for name, table in tables.items():
        try:
            sizes[name] = len(table) - find_layout(table).start
        except FileError:
            continue
    if not sizes:
        raise FileError("no sheet of the workbook holds a table of numbers")
    names = [name for name, size in sizes.items() if size >= _FEW_ROWS] or list(sizes)
    if len(names) > 1:
        raise FileError(f"{len(names)} sheets hold data", "sheet", names)
    return names[0]
