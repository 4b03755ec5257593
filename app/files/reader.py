"""Read a price file as people really get them, or say exactly why not."""

import re
from pathlib import Path, PureWindowsPath

from app.files.errors import FileError
from app.files.extraction.extractor import Extractor
from app.files.loading import load
from app.files.options import DEFAULT_MAX_MEGABYTES, ReadOptions
from app.files.series import Account, Reading
from app.files.tables.archives import is_workbook, unpack
from app.files.tables.delimited import split_text
from app.files.tables.table import Table
from app.files.tables.text import to_utf8
from app.files.tables.workbook import read_sheet

DEFAULT_MAX_BYTES = DEFAULT_MAX_MEGABYTES * 2**20
MAX_REMARKS = 20

_ENDING = re.compile(r"( ?\(\d+\))?(\.(csv|tsv|txt|dat|prn|xlsx?|xlsm|zip|gz)){1,2}$", re.IGNORECASE)
"""A file's extension, and the (1) that a browser gives to a second download."""


def read_file(
    path: Path, options: ReadOptions | None = None, max_bytes: int = DEFAULT_MAX_BYTES, ranges: bool = False
) -> Reading:
    """The one series that the options pick from a file on disk."""
    return read_bytes(load(path, max_bytes), path.name, options, max_bytes, single=True, ranges=ranges)


def read_bytes(
    data: bytes,
    filename: str = "",
    options: ReadOptions | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    *,
    single: bool = False,
    ranges: bool = False,
) -> Reading:
    """The series in a file, whose format is told from its content. Raises `FileError`.

    `single` asks which column is meant before it reads a wide file, and `ranges` adds each bar's high and low. A series
    that the file does not name is named after the file.
    """
    options, account = options or ReadOptions(), Account()
    extractor = Extractor(_table(unpack(data, max_bytes), options, account), options, account)
    series = extractor.series(_ENDING.sub("", PureWindowsPath(filename).name), single, ranges)
    chooser = "column" if extractor.symbols is None else "symbol"
    return Reading(series, _abridged(account.notes), _abridged(account.warnings), chooser)


def _table(data: bytes, options: ReadOptions, account: Account) -> Table:
    if is_workbook(data):
        return read_sheet(data, options.sheet, account)
    text = to_utf8(data, options.encoding, account)
    if not text or text.isspace():
        raise FileError("the file is empty")
    return split_text(text, options.separator)


def _abridged(remarks: list[str]) -> list[str]:
    more = len(remarks) - MAX_REMARKS
    return remarks if more <= 0 else [*remarks[:MAX_REMARKS], f"and {more:,} more"]
