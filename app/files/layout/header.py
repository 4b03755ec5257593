"""Where a table's data starts, what its columns are called, and what each holds."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from app.files.errors import FileError, quoted
from app.files.folding import fold
from app.files.layout.column_roles import Role, is_plain, role_of
from app.files.layout.names import column_names, find_header, is_counted_date, is_known_header, padded_row
from app.files.layout.owners import find_owners, spread
from app.files.parsing.cell_types import Content, content_of
from app.files.series import Integers
from app.files.tables.table import Table

Item = TypeVar("Item")

_MAX_ROWS_ABOVE = 2000
_MAX_DATED_DETAILS = 8
_SAMPLE_CELLS = 50_000


@dataclass(frozen=True)
class Column:
    """`name` is empty where the header has none. `above` holds the column's cell in each of the other header rows.

    Where the header gives each column a symbol, `owner` is that, and `field` what else the name says.
    """

    index: int
    name: str
    content: Content
    above: tuple[str, ...]
    owner: str
    field: str

    @property
    def role(self) -> Role:
        return role_of(self.field)

    @property
    def stem(self) -> list[str]:
        """The last word of the name, so that Date, Date.1 and Gold date are alike."""
        return fold(self.name).rstrip("0123456789 ").split()[-1:]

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
    names = [] if header is None else column_names(table, header, contents, usual_width, table.row(start)[0])
    width = max(len(contents), len(names))
    names, contents = _padded(names, width, ""), _padded(contents, width, Content.MISSING)
    names = [" ".join(name.split()) for name in names]
    contents = [
        Content.NUMBER if _may_hold_values(name, content) and _has_numbers(table, index, start) else content
        for index, (name, content) in enumerate(zip(names, contents, strict=True))
    ]
    others = [padded_row(table, row, width) for row in range(max(start - 12, 0), start) if row != header]
    return Layout(start, header, _columns(names, others, contents), sample, usual_width)


def _columns(names: list[str], others: list[list[str]], contents: list[Content]) -> list[Column]:
    """The columns, with the header's merged cells spread over them."""
    guide = max(reversed(others), key=lambda row: sum(map(bool, row[1:])), default=[""] * len(names))
    for row in others:  # the dates may be named in a row of their own
        for index, cell in enumerate(row):
            is_caption = index == 0 and not any(row[1:]) and role_of(names[0]) in (Role.PRICE, Role.SYMBOL)
            is_free = not names[index] or (is_caption and len(names) > 1)
            if is_free and _names_dates(cell) and not cell.isupper():
                names[index] = cell
    valued = [
        index
        for index, content in enumerate(contents)
        if (content is Content.NUMBER or (content is Content.MISSING and (names[index] or guide[index])))
        and not (_names_dates(names[index]) and (index == 0 or not names[index].isupper()))
        and (index > 0 or bool(names[0]) or not any(guide))
    ]
    if not all(names[index] for index in valued):
        names = spread(names, guide, valued)
    others = [spread(row, names, valued) for row in others]
    owners = find_owners(names, others, valued)
    return [
        Column(index, name, content, tuple(row[index] for row in others), *owners.get(index, ("", name)))
        for index, (name, content) in enumerate(zip(names, contents, strict=True))
    ]


def _names_dates(name: str) -> bool:
    """Whether a name is that of dates or times, and no more: DAY Close is the close of a ticker."""
    return all(role_of(word) in (Role.DATE, Role.TIME) for word in fold(name).rstrip("0123456789 ").split() or [""])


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


def _may_hold_values(name: str, content: Content) -> bool:
    """Whether a column can be one of values though its sample is empty or flawed. Another must not stand in for it."""
    if content is Content.TEXT:
        return role_of(name) in (Role.ADJUSTED, Role.CLOSE) and is_plain(name)
    return content is Content.MISSING and bool(name)


def _has_numbers(table: Table, column: int, start: int) -> bool:
    groups = table.column(column, np.arange(start, len(table))).by_shape().groups
    return any(content_of(group.shape) is Content.NUMBER for group in groups)


def _find_start(table: Table, contents: list[Content]) -> tuple[int, int | None]:
    """The first row of data, and the row of names."""
    key = contents.index(Content.DATE if Content.DATE in contents else Content.NUMBER)
    numeric = [index for index, content in enumerate(contents) if content is Content.NUMBER]

    def next_data(first: int) -> int | None:
        rows = range(first, min(len(table), _MAX_ROWS_ABOVE))
        return next((row for row in rows if _is_data(table.row(row), contents, key)), None)

    start = next_data(0)
    if start is None:
        raise FileError(f"no row of data was found in the first {_MAX_ROWS_ABOVE:,} lines")
    if len(numeric) > 1 and key == numeric[0] and is_counted_date(table.row(start)[key]):
        del numeric[0]
    header = find_header(table, range(start), key, numeric)
    if header is None or not is_known_header(table, header):
        # Export details such as "Rows,300" look like data, but the real header follows them.
        later = next((row for row in range(start, min(start + 30, len(table))) if is_known_header(table, row)), None)
        resumed = None if later is None else next_data(later + 1)
        is_table = key not in numeric and (later or 0) - start > _MAX_DATED_DETAILS
        if resumed is not None and not is_table and len(table) - resumed > resumed - start:
            start, header = resumed, later
    while start - 1 > (-1 if header is None else header) and _is_damaged_data(table, start - 1, key, numeric):
        start -= 1
    return start, header


def _is_data(cells: list[str], contents: list[Content], key: int) -> bool:
    row = [content_of(cell) for cell in cells]
    if len(row) <= key:
        return False
    if contents[key] is Content.DATE:
        return row[key] is Content.DATE and (Content.NUMBER in row or len(row) > 1)
    numbers = [found for found, usual in zip(row, contents, strict=False) if usual is Content.NUMBER]
    has_fraction = any(re.fullmatch(r"-?\d+[.,]\d+(e0)?", cell) for cell in cells)  # which no numeric ticker has
    is_default_header = row[:2] == [Content.MISSING, Content.NUMBER] and key == 0
    is_worded = numbers[:1] == [Content.TEXT] or (numbers[:1] == [Content.MISSING] and Content.TEXT in numbers)
    is_worded &= not (len(numbers) > 3 and numbers.count(Content.NUMBER) == len(numbers) - 1 and has_fraction)
    return Content.NUMBER in numbers and not is_worded and not is_default_header


def _is_damaged_data(table: Table, row: int, key: int, numeric: list[int]) -> bool:
    """Whether a row under the header is data with a flaw, which must not pass for one more header row."""
    cells = padded_row(table, row, max(key, *numeric) + 1)
    has_numbers = key in numeric or any(content_of(cells[index]) is Content.NUMBER for index in numeric)
    return has_numbers and re.search(r"\d.*\d|^-?[Ii]nf", cells[key]) is not None
