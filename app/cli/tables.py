"""Tables and figures for the terminal. Text in them is never read as markup."""

import json
import sys
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from engine.display.report import NONE, figure, percent, printable

__all__ = ["NONE", "console", "figure", "percent", "plain", "print_json", "table"]

_UNLIMITED_WIDTH = 1000


def console() -> Console:
    """Standard output. Into a file or a pipe, lines are as long as they need to be."""
    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else _UNLIMITED_WIDTH)


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def table(headers: Iterable[str], rows: Iterable[Iterable[str | Text]], left: int = 1) -> Table:
    """The first `left` columns hold words, and the rest figures. A narrow terminal folds the words only."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        is_figure = index >= left
        made.add_column(plain(header), justify="right" if is_figure else "left", overflow="fold", no_wrap=is_figure)
    for row in rows:
        made.add_row(*(plain(cell) if isinstance(cell, str) else cell for cell in row))
    return made


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))
