"""From JSON or JSON lines to a table."""

import json
import re
from typing import Any

import numpy as np
import orjson

from app.files.errors import FileError, FileTooLarge, quoted
from app.files.options import ReadOptions
from app.files.series import Account
from app.files.tables.json_shapes import Columns, Finder
from app.files.tables.sheet_dump import UNIT_SEPARATOR, cell_text
from app.files.tables.table import Table

MAX_VALUES = 10_000_000
"""Each is held as an object while the document is read."""


def is_json(text: bytes) -> bool:
    return re.match(rb'\s*(\{\s*["}]|\[\s*([\[{"\]\d-]|null|NaN))', text[:1000]) is not None


def split_json(text: bytes, options: ReadOptions, account: Account) -> Table:
    """The document's table. Its lines are those of JSON lines, and otherwise count the records from 1."""
    if sum(map(text.count, (b",", b"[", b"{", b"\n["))) > MAX_VALUES:
        raise FileTooLarge(f"the JSON has over {MAX_VALUES:,} values: save it as CSV or Parquet")
    lines = None
    try:
        document = _parse(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise FileError(f"the JSON is damaged or cut short at line {error.lineno}, column {error.colno}") from None
        lines, document = _parse_lines(text, options.skip_bad_rows, account)
    columns = Finder(options.sheet, account).columns(document)
    if not columns:
        raise FileError(
            f"the JSON holds no table; it starts with {quoted(text[:200].decode(errors='replace').strip())}"
        )
    has_names = any(isinstance(name, str) for name in columns)
    table = _grid(columns, has_names)
    numbers = (
        np.arange(1, len(table) + 1 - has_names) if lines is None or len(lines) != len(table) - has_names else lines
    )
    table.lines = np.concatenate([[0] * has_names, numbers]).astype(np.uint32)
    return table


def _parse(text: bytes) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        pass
    try:
        return json.loads(text.decode(errors="replace"))  # Python writes NaN, which is not strictly JSON
    except json.JSONDecodeError:
        raise
    except (RecursionError, ValueError):
        raise FileError("the JSON is nested too deeply, or has a number of thousands of digits") from None


def _parse_lines(text: bytes, skip_bad_rows: bool, account: Account) -> tuple[list[int], list[Any]]:
    numbers, records = [], []
    flawed: list[int] = []
    lines = text.rstrip().splitlines()
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            records.append(_parse(line))
            numbers.append(number)
        except json.JSONDecodeError:
            shown = quoted(line[:200].decode(errors="replace"))
            if records and number == len(lines):
                account.warn(f"skipped line {number}, which looks cut off: {shown}")
            elif not records or len(flawed) > 10 + len(records) / 5:
                raise FileError(f"line {number} is not JSON: {shown}") from None
            elif skip_bad_rows:
                flawed.append(number)
            else:
                raise FileError(f"line {number} is not JSON: {shown}", "skip_bad_rows", ["true"]) from None
    if flawed:
        account.note(f"skipped the lines that are not JSON: {len(flawed):,}, from line {flawed[0]}")
    return numbers, records


def _grid(columns: Columns, has_names: bool) -> Table:
    texts = [
        [cell_text(name) if isinstance(name, str) else f"column {name + 1}"] * has_names
        + ["" if cell is None or isinstance(cell, list | dict) else cell_text(cell) for cell in cells]
        for name, cells in columns.items()
    ]
    text = "".join(UNIT_SEPARATOR.join(row) + "\n" for row in zip(*texts, strict=True))
    return Table(text.encode(errors="replace"), UNIT_SEPARATOR, is_grid=True)
