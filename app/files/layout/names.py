"""Which of the rows above the data names the columns."""

import re

from app.files.errors import FileError
from app.files.layout.column_roles import Role, is_plain, role_of
from app.files.parsing.cell_types import Content, content_of
from app.files.tables.table import Table

_FIELDS = {Role.ADJUSTED, Role.CLOSE, Role.SETTLEMENT, Role.LAST, Role.PRICE, Role.RETURN, Role.OPEN, Role.HIGH}
_FIELDS |= {Role.LOW, Role.QUOTE, Role.OTHER}


def padded_row(table: Table, row: int, width: int) -> list[str]:
    return (table.row(row) + [""] * width)[:width]


def is_counted_date(cell: str) -> bool:
    """Whether a number is plainly a date, as 20240131 or a Unix time."""
    return re.fullmatch(r"(19|20)\d\d[01]\d([0-3]\d)?(\.0+)?|\d{10}(\d{3})*", cell) is not None


def is_known_header(table: Table, row: int) -> bool:
    cells = table.row(row)
    is_words = all(content_of(cell) in (Content.TEXT, Content.MISSING) for cell in cells)
    return is_words and len(_roles(cells)) >= min(2, len(cells)) and sum(map(bool, cells)) * 2 > len(cells)


def find_header(table: Table, rows: range, key: int, numeric: list[int]) -> int | None:
    """The row that names the columns of numbers best; the lowest, if several do. A sentence comes last."""
    found = {row: padded_row(table, row, max(key, *numeric) + 1) for row in rows[-60:]}
    named = {row: [cells[index] for index in numeric if cells[index].strip("-: ")] for row, cells in found.items()}
    # Fields may be merged over the symbols of the row next to them, where LOW is a symbol.
    field_rows = {
        row
        for row, names in named.items()
        if names
        and all(role_of(name) in _FIELDS and is_plain(name) and not name.isupper() for name in names)
        and any(len(named.get(other, ())) == len(numeric) for other in (row - 2, row - 1, row, row + 1, row + 2))
    }
    scores = []
    for row, cells in found.items():
        names, roles = named[row], _roles(named[row])
        is_prose = numeric != [key] and _is_sentence(cells, key)
        names_dates = role_of(cells[key]) in (Role.DATE, Role.TIME)
        is_values = not names_dates and any(re.fullmatch(r"-?\d+[.,]\d+(e0)?", name) for name in names)
        is_sparse = (len(names) + 1) * 2 <= len(numeric) and row not in field_rows
        if not names or is_values or is_sparse or cells[0].startswith(("```", "sep=")):
            continue
        if is_prose and table.widths[row] <= max(numeric):
            continue
        if field_rows - {row} and Role.CLOSE not in roles and all(name == name.upper() for name in names):
            roles = set()
        is_near = all(any(found[later]) for later in range(row + 1, rows.stop))
        is_full = table.widths[row] > max(numeric) - (key == 0)
        is_full &= table.separator != " " or table.widths[row] <= max(numeric) + 1
        rank = (not is_prose, is_full, is_near or len(roles) + names_dates > 1)
        scores.append((*rank, len(roles) + names_dates, len(roles), len(set(names)), row))
    return max(scores)[-1] if scores else None


def column_names(table: Table, header: int, contents: list[Content], usual_width: int, first_cell: str) -> list[str]:
    """The header's names, each over its column. `first_cell` is that of the data."""
    names = table.row(header)
    if len(names) >= usual_width or all(content is Content.MISSING for content in contents[len(names) : usual_width]):
        return names
    names_dates = role_of(names[0]) is Role.DATE
    is_dated = contents[names_dates] is Content.DATE or (not names_dates and is_counted_date(first_cell))
    if len(names) == usual_width - 1 and is_dated:
        return ["", *names]  # R leaves out the name of the row labels
    if all(role_of(name) is Role.UNKNOWN for name in names) and Content.DATE in contents:
        return []  # a title
    raise FileError(
        f"line {table.lines[header]} names {len(names)} columns, but the rows have {usual_width} cells: numbers that "
        "hold the separator need quotation marks"
    )


def _roles(names: list[str]) -> set[Role]:
    return {role_of(name) for name in names if len(name) < 30} - {Role.UNKNOWN}


def _is_sentence(cells: list[str], key: int) -> bool:
    """Whether a row is prose, which its commas may have cut into as many pieces as there are columns."""
    words = len(cells[key].split())
    goes_on = cells[key][:1].isupper() and any(cell[:1].islower() for cell in cells[key + 1 :])
    return words >= 5 or len(cells[key]) > 40 or (words >= 3 and goes_on)
