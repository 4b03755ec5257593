"""From a Parquet file to a table."""

import json
import re

from app.files.errors import FileError, quoted, too_large
from app.files.tables.isolation import run_parser
from app.files.tables.table import MAX_CELLS, MAX_ROWS, Table, check_size

_GROWTH = 8
"""As text, a table may take this many times the size limit, since Parquet is that much denser."""


def is_parquet(data: bytes) -> bool:
    return data.startswith((b"PAR1", b"PARE")) and b"\0" in data


def read_parquet(data: bytes, max_bytes: int) -> Table:
    """The file's flat columns. Its lines count the rows from 1."""
    limit = min(_GROWTH * max_bytes, 2**30)
    dump = run_parser("parquet_dump.py", data, "the Parquet file", MAX_ROWS, MAX_CELLS, limit)
    head, _, text = dump.partition(b"\n")
    facts = json.loads(head)
    check_size(facts["rows"], 1, facts["cells"])
    if facts["bytes"] > limit:
        raise too_large("the file unpacks past", max_bytes)
    if facts["periods"]:
        raise FileError(f"column {quoted(facts['periods'][0])} holds pandas' periods: save them with to_timestamp()")
    if not text:
        raise FileError("the Parquet file has no rows, or only nested columns")
    names, _, rows = text.partition(b"\n")
    table = Table(re.sub(rb"__index_level_\d+__", b"index", names) + b"\n" + rows, ",")
    table.typed_columns, table.lines = frozenset(facts["numbers"]), table.lines - 1
    return table
