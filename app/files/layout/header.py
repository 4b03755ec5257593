"""Where a table's data starts, what its columns are called, and what each holds."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from app.files.errors import FileError, quoted
from app.files.layout.column_roles import Role, role_of
from app.files.parsing.cell_types import Content, content_of
from app.files.series import Integers
from app.files.tables.table import Table

Item = TypeVar("Item")

_MAX_ROWS_ABOVE = 2000
_SAMPLE_CELLS = 50_000


@dataclass(frozen=True)
class Column:
    """`name` is empty where the header has none. `above` holds the column's cell in each of the other header rows."""

    index: int
    name: str
    content: Content
    above: tuple[str, ...]

    @property
    def role(self) -> Role:
        return role_of(self.name)

    @property
    def title(self) -> str:
        """The name, or else the position from 1: either picks the column in an option."""
        return self.name or str(self.index + 1)


@dataclass(frozen=True)
class Layout:
    """`start` is the first row of data and `header` the row of names. `sample` holds rows from all over the data."""

    start: int
    header: int | None
    columns: list[Column]
    sample: Integers
    usual_width: int

    @cached_property
    def filled_width(self) -> int:
        """The usual width, less the empty columns at its end."""
        return 1 + max(c.index for c in self.columns[: self.usual_width] if c.content is not Content.MISSING)

    @cached_property
    def spelled_dates(self) -> list[Column]:
        """The columns of dates that are not plain numbers."""
        return [column for column in self.columns if column.content is Content.DATE]

    def find(self, wanted: str, option: str, among: list[Column]) -> Column:
        """The column that an option names."""
        for matches in (
            [column for column in among if column.name == wanted],
            [column for column in among if column.name.casefold() == wanted.strip().casefold()],
            [column for column in self.columns if str(column.index + 1) == wanted],
        ):
            if len(matches) > 1:
                positions = [str(column.index + 1) for column in matches]
                raise FileError(f"{len(matches)} columns are named {quoted(wanted)}", option, positions)
            if matches:
                return matches[0]
        raise FileError(f"the file has no such column as {quoted(wanted)}", option, [c.title for c in among])


def find_layout(table: Table) -> Layout:
    """Learn the columns' contents from the body of the table, then look for the first row that has them."""
    contents = _contents(table, _spread(table, 0))
    if Content.NUMBER not in contents:
        raise FileError(f"the file has no rows of numbers; it starts with {quoted(' '.join(table.row(0)).strip())}")
    start, header = _find_start(table, contents)
    sample = _spread(table, start)
    contents = _contents(table, sample)
    usual_width = int(np.bincount(table.widths[_with_data(table, sample)]).argmax())
    names = [] if header is None else _names(table, header, contents, usual_width)
    width = max(len(contents), len(names))
    names, contents = _padded(names, width, ""), _padded(contents, width, Content.MISSING)
    others = [_padded(table.row(row), width, "") for row in range(max(start - 12, 0), start) if row != header]
    columns = []
    for index, (name, content) in enumerate(zip(names, contents, strict=True)):
        if content is Content.MISSING and name and _has_numbers(table, index, start):
            content = Content.NUMBER
        columns.append(Column(index, " ".join(name.split()), content, tuple(row[index] for row in others)))
    return Layout(start, header, columns, sample, usual_width)


def _padded(items: list[Item], size: int, filler: Item) -> list[Item]:
    return (items + [filler] * size)[:size]


def _spread(table: Table, start: int) -> Integers:
    count = int(np.clip(_SAMPLE_CELLS // table.widths.max(), 20, 200))
    return np.unique(np.linspace(start, len(table) - 1, count).astype(np.int64))


def _row_contents(table: Table, row: int) -> list[Content]:
    return [content_of(cell) for cell in table.row(row)]


def _with_data(table: Table, rows: Integers) -> list[int]:
    return [row for row in rows.tolist() if Content.NUMBER in _row_contents(table, row)]


def _contents(table: Table, rows: Integers) -> list[Content]:
    """What each column mostly holds, in those of the rows that have a number. Later rows win a tie."""
    found = [_row_contents(table, row) for row in reversed(_with_data(table, rows))]
    dated = [row for row in found if Content.DATE in row]
    found = dated if 3 * len(dated) > len(found) else found
    counts: list[Counter[Content]] = [Counter() for _ in range(max(map(len, found), default=0))]
    for row in found:
        for count, content in zip(counts, row, strict=False):
            count[content] += content is not Content.MISSING
    return [count.most_common(1)[0][0] if count.total() else Content.MISSING for count in counts]


def _has_numbers(table: Table, column: int, start: int) -> bool:
    groups = table.column(column, np.arange(start, len(table))).by_shape().groups
    return any(content_of(group.shape) is Content.NUMBER for group in groups)


def _find_start(table: Table, contents: list[Content]) -> tuple[int, int | None]:
    """The first row of data, and the row of names."""
    key = contents.index(Content.DATE if Content.DATE in contents else Content.NUMBER)
    numeric = [index for index, content in enumerate(contents) if content is Content.NUMBER]

    def next_data(first: int) -> int | None:
        rows = range(first, min(len(table), _MAX_ROWS_ABOVE))
        return next((row for row in rows if _is_data(_row_contents(table, row), contents, key)), None)

    start = next_data(0)
    if start is None:
        raise FileError(f"no row of data was found in the first {_MAX_ROWS_ABOVE:,} lines")
    header = _find_header(table, range(start), key, numeric)
    if header is None or not _is_known_header(table, header):
        # Export details such as "Rows,300" look like data, but the real header follows them.
        later = next((row for row in range(start, min(start + 30, len(table))) if _is_known_header(table, row)), None)
        resumed = None if later is None else next_data(later + 1)
        if resumed is not None and len(table) - resumed > resumed - start:
            start, header = resumed, later
    while start - 1 > (-1 if header is None else header) and _is_damaged_data(table, start - 1, key, numeric):
        start -= 1
    return start, header


def _is_data(row: list[Content], contents: list[Content], key: int) -> bool:
    if len(row) <= key:
        return False
    if contents[key] is Content.DATE:
        return row[key] is Content.DATE and (Content.NUMBER in row or len(row) > 1)
    numbers = [found for found, usual in zip(row, contents, strict=False) if usual is Content.NUMBER]
    is_default_header = row[:2] == [Content.MISSING, Content.NUMBER] and key == 0
    return Content.NUMBER in numbers and numbers[0] is not Content.TEXT and not is_default_header


def _is_damaged_data(table: Table, row: int, key: int, numeric: list[int]) -> bool:
    """Whether a row under the header is data with a flaw, which must not pass for one more header row."""
    cells = _padded(table.row(row), max(key, *numeric) + 1, "")
    has_numbers = key in numeric or any(content_of(cells[index]) is Content.NUMBER for index in numeric)
    return has_numbers and re.search(r"\d.*\d|^-?[Ii]nf", cells[key]) is not None


def _is_known_header(table: Table, row: int) -> bool:
    cells = table.row(row)
    roles = {role_of(cell) for cell in cells if len(cell) < 30} - {Role.UNKNOWN}
    is_words = all(content_of(cell) in (Content.TEXT, Content.MISSING) for cell in cells)
    return is_words and len(roles) >= min(2, len(cells)) and sum(map(bool, cells)) * 2 > len(cells)


def _find_header(table: Table, rows: range, key: int, numeric: list[int]) -> int | None:
    """Of the rows above the data, the one that names the columns of numbers best; the lowest, if several do."""
    scores = []
    for row in rows[-60:]:
        cells = _padded(table.row(row), max(key, *numeric) + 1, "")
        names = [cells[index] for index in numeric if cells[index].strip("-: ")]
        names_dates = role_of(cells[key]) in (Role.DATE, Role.TIME)
        is_values = not names_dates and any(re.fullmatch(r"-?\d+[.,]\d+(e0)?", name) for name in names)
        if (
            not names
            or is_values
            or (len(names) + 1) * 2 <= len(numeric)
            or table.row(row)[0].startswith(("```", "sep="))
        ):
            continue
        roles = {role_of(name) for name in names if len(name) < 30} - {Role.UNKNOWN}
        scores.append((len(roles) + names_dates, len(roles), len(set(names)), row))
    return max(scores)[-1] if scores else None


def _names(table: Table, header: int, contents: list[Content], usual_width: int) -> list[str]:
    """The header's names, each over its column."""
    names = table.row(header)
    if len(names) >= usual_width or all(content is Content.MISSING for content in contents[len(names) : usual_width]):
        return names
    names_dates = role_of(names[0]) is Role.DATE
    if len(names) == usual_width - 1 and contents[names_dates] is Content.DATE:
        return ["", *names]  # R leaves out the name of the row labels
    if all(role_of(name) is Role.UNKNOWN for name in names) and Content.DATE in contents:
        return []  # a title
    raise FileError(
        f"line {table.lines[header]} names {len(names)} columns, but the rows have {usual_width} cells: numbers that "
        "hold the separator need quotation marks"
    )
