"""What the reader gives back: the series of a file, and an account of how it read them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from app.files.errors import FileError, quoted
from app.files.options import Kind, Transform

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

SECOND = 1_000_000
DAY = 86_400 * SECOND


@dataclass
class Account:
    """`notes` say what the reader chose and skipped; `warnings` say what the user should check."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


@dataclass
class Series:
    """One symbol's values, oldest first. `times` are microseconds since 1970 UTC, and `lines` count from 1."""

    symbol: str
    column: str
    kind: Kind
    values: Floats
    times: Integers | None
    lines: NDArray[np.uint32]
    high: Floats | None = None
    low: Floats | None = None

    def place(self, index: int) -> str:
        """Where a value stands in the file, for a message."""
        return f"line {self.lines[index]}" + ("" if self.times is None else f" ({show_time(self.times[index])})")

    def check_prices(self, transform: Transform) -> None:
        """Refuse a price that the transform cannot take."""
        if self.kind == "prices" and transform != "diff" and self.values.min() <= 0:
            index = int(np.argmax(self.values <= 0))
            raise FileError(
                f"{self.place(index)}: {quoted(self.symbol)} has the price {self.values[index]:g}, and {transform} "
                "returns need positive prices (skip bad rows if it stands for a missing one)",
                "transform",
                ["diff"],
            )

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
            f"{self.values[index]:.10g}" + ("" if self.times is None else f" on {show_time(self.times[index])}")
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


def show_time(time: int) -> str:
    """An ISO date, with the time of day unless that is midnight."""
    text = str(np.datetime64(int(time), "us"))
    return text.removesuffix(".000000").removesuffix("T00:00:00")
