"""What a user can tell the reader. Whatever is left as None is worked out from the file."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
Duplicates = Literal["first", "last", "all"]
Kind = Literal["prices", "returns"]
Separator = Literal["comma", "semicolon", "tab", "pipe", "space", "none"]
Transform = Literal["log", "simple", "diff"]

DEFAULT_MAX_MEGABYTES = 256


@dataclass(frozen=True)
class ReadOptions:
    """Columns are given by name or by position from 1. `date_column` and `symbol_column` may be "none"."""

    column: str | None = None
    symbol: str | None = None
    kind: Kind | None = None
    transform: Transform | None = None
    date_column: str | None = None
    date_order: DateOrder | None = None
    symbol_column: str | None = None
    decimal: Decimal | None = None
    separator: Separator | None = None
    encoding: str | None = None
    sheet: str | None = None
    duplicates: Duplicates | None = None
    newest_first: bool = False
    skip_bad_rows: bool = False
