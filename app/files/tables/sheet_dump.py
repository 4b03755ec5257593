"""A script that turns the workbook on standard input into JSON: each sheet's name, visibility and text.

It runs as a process of its own, because a damaged workbook can make the parser ask for any amount of memory, or abort.
"""

import io
import json
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

MAX_MEMORY = 2 * 2**30
MAX_CELL_LENGTH = 400
UNIT_SEPARATOR = "\x1f"

_BREAKS_TO_SPACES = str.maketrans(f"{UNIT_SEPARATOR}\n\r", "   ")


def cell_text(value: object) -> str:
    """A fraction gets an exponent, so that its point cannot be taken for a thousands mark."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e19:
            return str(int(value))
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    return str(value)[:MAX_CELL_LENGTH].translate(_BREAKS_TO_SPACES)


def main() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if not 0 <= resource.getrlimit(resource.RLIMIT_AS)[0] <= MAX_MEMORY:
            resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read())), []
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            text = "".join(UNIT_SEPARATOR.join(map(cell_text, row)) + "\n" for row in rows)
            sheets.append({"name": sheet.name, "is_visible": sheet.visible == SheetVisibleEnum.Visible, "text": text})
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    main()
