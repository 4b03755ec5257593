"""What kind of thing a cell holds, judged by its shape."""

from enum import Enum, auto
from functools import lru_cache

from app.files.parsing.date_spellings import date_spelling, is_clock
from app.files.parsing.numbers import is_missing, spelling
from app.files.tables.cells import shape_of


class Content(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


def content_of(cell: str) -> Content:
    """A date that is written as a plain number counts as a number here."""
    return _content(shape_of(cell))


@lru_cache(maxsize=4096)
def _content(shape: str) -> Content:
    if is_missing(shape):
        return Content.MISSING
    if spelling(shape):
        return Content.NUMBER
    if is_clock(shape):
        return Content.CLOCK
    return Content.DATE if date_spelling(shape) else Content.TEXT
