"""What the reader gives back: the series of a file, and an account of how it read them."""

from copy import copy
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from app.files.errors import FileError, quoted
from app.files.options import UTC, Kind, Transform

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

SECOND = 1_000_000
DAY = 86_400 * SECOND

_MAX_NAMED = 5
_Remarks = dict[str, dict[str | None, None]]
"""Each remark, with the symbols that it is about, in order."""


class Account:
    """`notes` say what the reader chose and skipped; `warnings` say what the user should check."""

    def __init__(self) -> None:
        self._symbol: str | None = None
        self._notes: _Remarks = {}
        self._warnings: _Remarks = {}

    def about(self, symbol: str) -> "Account":
        """The same account, for remarks on one symbol of many. A remark that holds for several is made once."""
        part = copy(self)
        part._symbol = symbol
        return part

    def note(self, text: str) -> None:
        self._notes.setdefault(text, {})[self._symbol] = None

    def warn(self, text: str) -> None:
        self._warnings.setdefault(text, {})[self._symbol] = None

    def refusal(self, cause: str) -> str:
        """The cause of an error, with the symbol that it is about."""
        return cause if self._symbol is None else f"for {quoted(self._symbol)}, {cause}"

    @property
    def notes(self) -> list[str]:
        return _spelled_out(self._notes)

    @property
    def warnings(self) -> list[str]:
        return _spelled_out(self._warnings)


def _spelled_out(remarks: _Remarks) -> list[str]:
    texts = []
    for text, symbols in remarks.items():
        names = [symbol[:70] for symbol in symbols if symbol is not None]
        more = f" and {len(names) - _MAX_NAMED:,} more" if len(names) > _MAX_NAMED else ""
        texts.append(f"{', '.join(names[:_MAX_NAMED])}{more}: {text}" if names else text)
    return texts


@dataclass
class Series:
    """One symbol's values, oldest first. `times` are microseconds since 1970 UTC, and `lines` count from 1.

    The measures of each row's bar are NaN where it has none. Messages give times in `timezone`.
    """

    symbol: str
    column: str
    kind: Kind
    values: Floats
    times: Integers | None
    lines: NDArray[np.uint32]
    highs: Floats | None = None
    lows: Floats | None = None
    realized_variances: Floats | None = None
    timezone: str = UTC

    def place(self, index: int) -> str:
        """Where a value stands in the file, for a message."""
        return f"line {self.lines[index]}" + (
            "" if self.times is None else f" ({show_time(self.times[index], self.timezone)})"
        )

    def check_prices(self, transform: Transform) -> None:
        """Refuse a price that the transform cannot take."""
        if self.kind == "prices" and transform != "diff" and self.values.min() <= 0:
            index = int(np.argmax(self.values <= 0))
            cause = f"{self.place(index)}: {quoted(self.symbol)} has the price {self.values[index]:g}"
            positive = self.values[self.values > 0]
            if self.values.min() == 0 and positive.size > 1 and positive.min() > 10 * np.abs(np.diff(positive)).mean():
                cause += ", which seems to stand for a missing one (only if it is a true price, set transform to diff)"
                raise FileError(cause, "skip_bad_rows", ["true"])
            cause += f", and {transform} returns need positive prices (skip bad rows if it stands for a missing one)"
            raise FileError(cause, "transform", ["diff"])

    def returns(self, transform: Transform = "log") -> Floats:
        """The values if they are returns, or else the returns between the prices."""
        if self.kind == "returns":
            return self.values
        self.check_prices(transform)
        with np.errstate(over="ignore", divide="ignore"):
            if transform == "diff":
                return np.diff(self.values)
            ratios = self.values[1:] / self.values[:-1]
            return np.log(ratios) if transform == "log" else ratios - 1.0

    def describe(self) -> str:
        """The series in one line."""
        ends = [
            f"{self.values[index]:.10g}"
            + ("" if self.times is None else f" on {show_time(self.times[index], self.timezone)}")
            for index in (0, -1)
        ]
        return f"{self.values.size:,} {self.kind} from column {quoted(self.column)}: {ends[0]} to {ends[1]}"


@dataclass
class Reading:
    """A file's series. Where there are several, `chooser` names the option that picks one."""

    series: list[Series]
    notes: list[str]
    warnings: list[str]
    chooser: str = "column"

    def only(self) -> Series:
        """The file's one series, or an error that says how to pick it."""
        if len(self.series) > 1:
            symbols = [series.symbol for series in self.series]
            raise FileError(f"the file holds {len(symbols):,} series", self.chooser, symbols)
        return self.series[0]


def utc_offset(time: int, timezone: str) -> int:
    """The microseconds by which a zone's clocks are ahead of UTC at a time."""
    if timezone == UTC:
        return 0
    moment = datetime.fromtimestamp(0, ZoneInfo(UTC)) + timedelta(microseconds=int(time))
    return (moment.astimezone(ZoneInfo(timezone)).utcoffset() or timedelta()) // timedelta(microseconds=1)


def show_time(time: int, timezone: str = UTC) -> str:
    """An ISO date, with the time of day unless that is midnight."""
    text = str(np.datetime64(int(time) + utc_offset(time, timezone), "us"))
    return text.removesuffix(".000000").removesuffix("T00:00:00")
