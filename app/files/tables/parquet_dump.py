"""A script that turns the Parquet file on standard input into CSV, under a line of JSON that describes it.

It writes no table that is past the counts of rows, cells or bytes in its arguments.
"""

import io
import json
import sys

from arro3.core import DataType
from arro3.io import read_parquet, write_csv


def main() -> None:
    max_rows, max_cells, max_bytes = map(int, sys.argv[1:])
    reader = read_parquet(io.BytesIO(sys.stdin.buffer.read()))
    fields = [reader.schema.field(index) for index in range(len(reader.schema.names))]
    flat = [index for index, field in enumerate(fields) if not DataType.is_nested(field.type)]
    parts: list[bytes] = []
    rows = size = 0
    for batch in reader if flat else ():
        part = io.BytesIO()
        write_csv(batch.select(flat), part, header=not parts)
        parts.append(part.getvalue())
        rows, size = rows + batch.num_rows, size + len(parts[-1])
        if rows > max_rows or rows * len(flat) > max_cells or size > max_bytes:
            parts.clear()
            break
    facts = {
        "rows": rows,
        "cells": rows * len(flat),
        "bytes": size,
        "numbers": [place for place, index in enumerate(flat) if DataType.is_numeric(fields[index].type)],
        "periods": [field.name for field in fields if field.metadata.get(b"ARROW:extension:name") == b"pandas.period"],
    }
    sys.stdout.buffer.writelines([json.dumps(facts).encode(), b"\n", *parts])


if __name__ == "__main__":
    main()
