"""A script that turns the workbook on standard input into JSON: each sheet's name, visibility and text."""

import io
import json
import math
import sys
from collections.abc import Iterator
from typing import Any

MAX_CELL_LENGTH = 400
UNIT_SEPARATOR = "\x1f"

Sheet = tuple[str, bool, list[list[Any]], list[tuple[int, int, int, int]]]
"""Its name, whether it is visible, its rows, and the first and the end row and column of each merged cell."""

_BREAKS_TO_SPACES = str.maketrans(f"{UNIT_SEPARATOR}\n\r", "   ")


def cell_text(value: object) -> str:
    """A fraction gets an exponent, so that its point cannot be taken for a thousands mark."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return repr(value)
        if value.is_integer() and abs(value) < 1e19:
            return str(int(value))
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    return str(value)[:MAX_CELL_LENGTH].translate(_BREAKS_TO_SPACES)


def by_calamine(data: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for found in book.sheets_metadata:
        if found.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(found.name)
            merges = [
                (top, bottom + 1, left, right + 1) for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
            ]
            yield found.name, found.visible == SheetVisibleEnum.Visible, sheet.to_python(skip_empty_area=False), merges


def by_xlrd(data: bytes) -> Iterator[Sheet]:
    """Slower, but it bears the flaws in the container that some programs write, and that Excel bears too."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), formatting_info=True)

    def value(cell: Any) -> Any:
        if cell.ctype != xlrd.XL_CELL_DATE:
            return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.time() if cell.value < 1 else moment

    for sheet in book.sheets():
        yield sheet.name, not sheet.visibility, [list(map(value, row)) for row in sheet.get_rows()], sheet.merged_cells


def sheet_text(rows: list[list[Any]], merges: list[tuple[int, int, int, int]]) -> str:
    """A cell that is merged downwards, as a symbol or a date beside its rows, is repeated in each of them."""
    for top, bottom, left, right in merges:
        if right - left == 1 and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom]:
                row[left] = rows[top][left]
    return "".join(UNIT_SEPARATOR.join(map(cell_text, row)) + "\n" for row in rows)


def main() -> None:
    from python_calamine import CalamineError

    data = sys.stdin.buffer.read()
    try:
        sheets = list(by_calamine(data))
    except CalamineError:
        sheets = list(by_xlrd(data))
    json.dump([(name, is_visible, sheet_text(rows, merges)) for name, is_visible, rows, merges in sheets], sys.stdout)


if __name__ == "__main__":
    main()
