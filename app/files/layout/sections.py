"""Files that hold several tables, one under another."""

import re
from typing import NamedTuple

import numpy as np

from app.files.errors import counted, quoted
from app.files.layout.column_roles import Role, role_of
from app.files.layout.header import Layout, find_layout
from app.files.parsing.cell_types import Content, content_of
from app.files.series import Account, Integers
from app.files.tables.cells import shape_of
from app.files.tables.table import Table

FEW_ROWS = 20
"""Beside a longer table, one with fewer rows is taken for notes."""

_MOST_HEADERS = 2000
_MOST_HEADING_ROWS = 12
_RUNNING = re.compile(r"\d+[-/.:]\d+([-/.:]\d+)?|\b(19|20)\d\d\b|(page|rows)\W*\d+", re.IGNORECASE)
"""What changes in the titles of the parts of one table."""


class _Section(NamedTuple):
    """A table's heading runs from `top` up to its first row of data, `start`."""

    top: int
    start: int


def one_table(table: Table, wanted: list[str], account: Account) -> tuple[Table, Layout]:
    """The table whose heading has a wanted name, or else the first. Downloads that were joined count as one."""
    layout = find_layout(table)
    sections = _sections(table, layout)
    if len(sections) == 1:
        return table, layout
    ends = [*(section.top for section in sections[1:]), len(table)]
    headings = [_heading(table, section) for section in sections]
    merits = [
        (sum(_mentions(heading, name) for name in wanted), end - section.start >= FEW_ROWS)
        for heading, section, end in zip(headings, sections, ends, strict=True)
    ]
    chosen = merits.index(max(merits))
    other = 0 if chosen else 1
    first, last = table.lines[[sections[chosen].start, ends[chosen] - 1]]
    account.warn(
        f"the file holds {counted(len(sections), 'table')}, and only that of lines {first} to {last} is read;"
        f" {quoted(' | '.join(headings[other]))} at line {table.lines[sections[other].top]} is left out"
    )
    part = table.part(sections[chosen].top, ends[chosen])
    return part, find_layout(part)


def _mentions(heading: list[str], name: str) -> int:
    """How surely a heading is that of a name: as a whole title, as a word, or as a word in another case."""
    word, text = rf"(?<![\w.-]){re.escape(name)}(?![\w-]|\.\w)", " ".join(heading)
    return (name in heading) + bool(re.search(word, text)) + bool(re.search(word, text, re.IGNORECASE))


def _sections(table: Table, layout: Layout) -> list[_Section]:
    sections = [_Section(0, layout.start)]
    dated = layout.spelled_dates or [column for column in layout.columns if column.content is Content.NUMBER]
    if layout.header is None or not dated:
        return sections
    key, header = dated[0].index, table.row(layout.header)

    def key_of(row: int) -> str:
        return "".join(table.row(row)[key : key + 1])

    def is_data(row: int) -> bool:
        return content_of(key_of(row)) in (Content.DATE, Content.NUMBER) and sum(map(bool, table.row(row))) >= width

    width, start = min(2, layout.usual_width), layout.start
    for row in _worded_rows(table, layout, key)[:_MOST_HEADERS].tolist():
        cells = table.row(row)
        is_named = role_of(key_of(row)) in (Role.DATE, Role.TIME)
        has_names = any(content_of(cell) is Content.TEXT for cell in cells[key + 1 :] or cells)
        has_numbers = any(content_of(cell) is Content.NUMBER for cell in cells)
        is_header = cells == header or is_named or (key_of(row) == key_of(layout.header) and has_names > has_numbers)
        if row < start or not is_header:
            continue
        later = range(row + 1, min(row + _MOST_HEADING_ROWS, len(table)))
        earlier = range(row - 1, max(row - _MOST_HEADING_ROWS, start - 1), -1)
        first = next(filter(is_data, later), None)
        if first is None:
            continue
        section = _Section(next(filter(is_data, earlier), earlier.stop) + 1, start := first)
        heading, before = (_gist(table, found) for found in (section, sections[-1]))
        is_alike = heading <= before or (len(before) == 1 and before <= heading)
        shapes = {shape_of(key_of(found.start)) for found in (section, sections[-1])}
        if not is_alike or (len(shapes) > 1 and "9999" in shapes):
            sections.append(section)
    return sections


def _worded_rows(table: Table, layout: Layout, key: int) -> Integers:
    """The rows among the data that have no date, or no number, in the key column, and are not blank."""
    rows = np.arange(layout.start, len(table))
    cells = table.column(key, rows)
    rows = rows[(cells.data.take(cells.begins, mode="clip") - np.uint8(ord("0")) > 9) | (cells.begins == cells.ends)]
    rows = rows[table.widths[rows] >= min(2, layout.usual_width)]
    shapes = table.column(key, rows).by_shape()
    is_worded = np.array([content_of(group.shape) in (Content.TEXT, Content.MISSING) for group in shapes.groups], bool)
    return rows[is_worded[shapes.codes]]


def _heading(table: Table, section: _Section) -> list[str]:
    rows = range(max(section.top, section.start - _MOST_HEADING_ROWS), section.start)
    return [text for row in rows if (text := " ".join(filter(None, table.row(row))))]


def _gist(table: Table, section: _Section) -> set[str]:
    return {_RUNNING.sub("", text) for text in _heading(table, section)}
