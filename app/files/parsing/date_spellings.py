"""Where the parts of a date stand in a shape such as 99/99/9999 9:99 PM."""

import re
from dataclasses import dataclass
from functools import lru_cache

from app.files.options import DateOrder
from app.files.parsing.month_names import is_date_filler, month_of

Span = tuple[int, int]
Part = Span | int
"""The digits of the shape that hold a part of the date, or its value where the shape itself gives that."""

ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "MSK": 3, "JST": 9}
ZONE_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}

_ZONE = (
    rf" ?(?P<zone>{'|'.join(ZONE_HOURS)})?"
    r" ?(?:(?P<zone_sign>[-+])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?)?(?: \(.*\))?"
)
_CLOCK = re.compile(
    r"(?<![9:])(?P<hour>99?)(?::(?P<minute>99)(?::(?P<second>99)(?:[.,:](?P<fraction>9{1,6})9{0,3})?)?|(?=[- ][AP]M))"
    rf"[- ]?(?P<half>[AaPp]\.?[Mm]\.?)?{_ZONE}(?=(?: 9999)?$)"
)
_COMPACT_CLOCK = re.compile(
    r"(?:(?<=9[ T_])|(?<=^9{8}))(?P<hour>99)(?P<minute>99)(?P<second>99)?(?:\.?(?P<fraction>999))?"
    rf"(?P<half>[AP]M)?{_ZONE}$"
)
_TOKEN = re.compile(r"9+|[^\W\d_]+|[^-/., ']")


@dataclass(frozen=True)
class DateSpelling:
    """`parts` holds the year, month and day under each order that fits; `clock` is the match of the time of day."""

    parts: dict[DateOrder, tuple[Part, Part, Part]]
    clock: re.Match[str] | None


def is_clock(shape: str) -> bool:
    """Whether a shape is a time of day alone."""
    return _CLOCK.fullmatch(shape) is not None


@lru_cache(maxsize=4096)
def date_spelling(shape: str) -> DateSpelling | None:
    """How a shape reads as a date, if it does."""
    if "9" not in shape or len(shape) > 80:
        return None
    for clock in (_CLOCK.search(shape), None, _COMPACT_CLOCK.search(shape)):
        calendar = shape
        if clock is not None:
            before = re.sub(r"(?<=9)[T_]$", " ", shape[: clock.start()])
            calendar = before + " " * len(clock[0]) + shape[clock.end() :]
        if parts := _calendar_parts(calendar):
            return DateSpelling(parts, clock)
    return None


def _calendar_parts(shape: str) -> dict[DateOrder, tuple[Part, Part, Part]]:
    if re.fullmatch(r"9{8} *", shape):
        return {"dmy": ((4, 8), (2, 4), (0, 2)), "mdy": ((4, 8), (0, 2), (2, 4)), "ymd": ((0, 4), (4, 6), (6, 8))}
    if re.fullmatch(r"9{6} *", shape):
        return {"dmy": ((4, 6), (2, 4), (0, 2)), "mdy": ((4, 6), (0, 2), (2, 4)), "ymd": ((0, 2), (2, 4), (4, 6))}
    if match := re.fullmatch(r"(9999)(?:[-/]|-?M|年)(99?)月?", shape):
        return _every_order(match.span(1), match.span(2), 1)
    if match := re.fullmatch(r"(99?)[-/](9999)", shape):
        return _every_order(match.span(2), match.span(1), 1)
    spans, months = [], []
    for token in _TOKEN.finditer(shape):
        if token[0][0] == "9":
            spans.append(token.span())
        elif month := month_of(token[0]):
            months.append(month)
        elif not is_date_filler(token[0]):
            return {}
    sizes = "".join({1: "d", 2: "d", 4: "Y"}.get(end - start, "?") for start, end in spans)
    if len(months) == 1:
        return _with_month_name(spans, sizes, months[0])
    if months or len(spans) != 3 or re.search(r"9,9|9 +9", shape[: spans[2][1]]):
        return {}
    first, second, third = spans
    if sizes == "Ydd":
        return _every_order(first, second, third)
    if sizes == "ddY":
        return {"dmy": (third, second, first), "mdy": (third, first, second)}
    if sizes == "ddd":
        return {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    return {}


def _with_month_name(spans: list[Span], sizes: str, month: int) -> dict[DateOrder, tuple[Part, Part, Part]]:
    if sizes == "Y":
        return _every_order(spans[0], month, 1)
    if sizes == "Yd":
        return _every_order(spans[0], month, spans[1])
    if sizes == "dY":
        return _every_order(spans[1], month, spans[0])
    if sizes == "dd":
        return _every_order(spans[1], month, spans[0]) | {"ymd": (spans[0], month, spans[1])}
    return {}


def _every_order(year: Part, month: Part, day: Part) -> dict[DateOrder, tuple[Part, Part, Part]]:
    return {"dmy": (year, month, day), "mdy": (year, month, day), "ymd": (year, month, day)}
