"""What a user can tell the reader. Whatever is left as None is worked out from the file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
Duplicates = Literal["first", "last", "all"]
Kind = Literal["prices", "returns"]
OnConflict = Literal["correct", "replace", "append"]
Separator = Literal["comma", "semicolon", "tab", "pipe", "space", "none"]
Transform = Literal["log", "simple", "diff"]

DEFAULT_MAX_MEGABYTES = 256
FORMATS = "CSV, TSV, xlsx, xls, Parquet, JSON or JSON lines"
UTC = "UTC"


class Clock(NamedTuple):
    """How the symbol that a series is meant for keeps time. One that has a bar takes trades with equal times."""

    timezone: str = UTC
    has_bar: bool = False


ClockOf = Callable[[str], Clock]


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
    timezone: str | None = None


HELP = {
    "column": "The column of values, by name or position from 1. Default: the adjusted close, or else the close.",
    "symbol": "Picks one symbol from a file of many, or names the series of a file of one.",
    "kind": "Whether the values are prices or returns.",
    "transform": "How prices become returns; diff suits rates and prices that can be negative. Default: log.",
    "date_column": "The column of dates, or none.",
    "date_order": "The order of day, month and year in dates such as 01/02/03.",
    "symbol_column": "The column that gives each row's symbol, or none.",
    "decimal": "The decimal mark.",
    "separator": "What separates the cells.",
    "encoding": "The text encoding, such as utf-8 or cp1252.",
    "sheet": "The sheet of a workbook, by name or position from 1; or the key of a table in JSON.",
    "duplicates": "Which of the rows with one date to keep.",
    "newest_first": "The file has no dates, and its first row is the latest.",
    "skip_bad_rows": "Leave out rows that cannot be read, and prices that the transform cannot take.",
    "timezone": "The zone of times that give none, such as America/New_York. An imported symbol gets it too.",
    "bar": "The period of an imported symbol, such as 5m or 1d; or auto, or none. Trades are gathered into bars.",
    "on_conflict": "Where the file and the stored ticks differ: correct them, start anew, or add the new rows anyway.",
}
