"""Read a price file as people really get them, or say exactly why not."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from app.files.errors import FileError
from app.files.extraction.extractor import Extractor
from app.files.loading import load
from app.files.options import DEFAULT_MAX_MEGABYTES, Clock, ClockOf, ReadOptions
from app.files.series import Account, Reading
from app.files.tables.archives import is_workbook, unpack
from app.files.tables.delimited import split_text
from app.files.tables.json_text import is_json, split_json
from app.files.tables.parquet import is_parquet, read_parquet
from app.files.tables.table import Table
from app.files.tables.text import to_utf8
from app.files.tables.workbook import read_sheet
from engine.online.zone_names import check_zone

DEFAULT_MAX_BYTES = DEFAULT_MAX_MEGABYTES * 2**20
MAX_REMARKS = 20

_ENDING = re.compile(
    r"( ?\(\d+\))?(\.(csv|tsv|txt|dat|prn|xlsx?|xlsm|parquet|pq|jsonl?|ndjson|zip|gz)){1,2}$", re.IGNORECASE
)
"""A file's extension, and the (1) that a browser gives to a second download."""


def read_file(
    path: Path,
    options: ReadOptions | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    ranges: bool = True,
    clock: Clock | None = None,
) -> Reading:
    """The one series that the options pick from a file on disk."""
    data, clock_of = load(path, max_bytes), lambda symbol: clock or Clock()
    return read_bytes(data, path.name, options, max_bytes, single=True, ranges=ranges, clock_of=clock_of)


def read_bytes(
    data: bytes,
    filename: str = "",
    options: ReadOptions | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    *,
    single: bool = False,
    ranges: bool = True,
    clock_of: ClockOf | None = None,
) -> Reading:
    """The series in a file, whose format is told from its content. Raises `FileError`.

    `single` asks which column is meant before it reads a wide file, and `ranges` adds the measures of each bar.
    `clock_of` says how each symbol keeps time. A series that the file does not name is named after the file.
    """
    options, account = _with_checked_zone(options or ReadOptions()), Account()
    with np.errstate(over="ignore", invalid="ignore"):  # the judgements of a file's numbers must bear any of them
        extractor = Extractor(read_table(data, options, account, max_bytes), options, account, clock_of)
        series = extractor.series(_ENDING.sub("", PureWindowsPath(filename).name), single, ranges)
    chooser = "column" if extractor.symbols is None else "symbol"
    return Reading(series, _abridged(account.notes), _abridged(account.warnings), chooser)


def _with_checked_zone(options: ReadOptions) -> ReadOptions:
    try:
        return options if options.timezone is None else replace(options, timezone=check_zone(options.timezone))
    except ValueError as error:
        raise FileError(str(error)) from None


def read_table(data: bytes, options: ReadOptions, account: Account, max_bytes: int = DEFAULT_MAX_BYTES) -> Table:
    """The cells of a file in any of the formats, packed or not."""
    data = unpack(data, max_bytes)
    if is_parquet(data):
        return read_parquet(data, max_bytes)
    if is_workbook(data):
        return read_sheet(data, options.sheet, account)
    text = to_utf8(data, options.encoding, account)
    if not text or text.isspace():
        raise FileError("the file is empty")
    return split_json(text, options, account) if is_json(text) else split_text(text, options.separator)


def _abridged(remarks: list[str]) -> list[str]:
    more = len(remarks) - MAX_REMARKS
    return remarks if more <= 0 else [*remarks[:MAX_REMARKS], f"and {more:,} more"]
