"""A feed of JSON lines or CSV, read into ticks as its lines arrive."""

import csv
import json
import math
import queue
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import IO, Any

Tick = dict[str, Any]

_USUAL = {
    "symbol": ("symbol", "ticker", "instrument", "product_id", "pair"),
    "price": ("price", "close", "last"),
    "return": ("return",),
    "time": ("datetime", "timestamp", "time", "date"),
    "high": ("high",),
    "low": ("low",),
    "realized_variance": ("realized_variance",),
}
_MEASURES = ("high", "low", "realized_variance")
_LONGEST_LINE = 1 << 20
_BATCH = 1000


class Unusable(ValueError):
    """No line of the feed can be read."""


@dataclass
class Feed:
    """`fields` maps a tick's members to the feed's own names for them: `data.p`, or a CSV column's number from 1."""

    fields: dict[str, str]
    symbol: str | None = None
    zone: tzinfo | None = None
    _columns: list[str] | None = None
    _separator: str = ","
    _is_json: bool | None = None
    _renamed: Any = None  # the feed's own name for `symbol`

    def ticks(self, line: bytes) -> list[Tick] | None:
        """None for a message that holds no price, such as a heartbeat. A line that cannot be read is a ValueError."""
        if len(line) > _LONGEST_LINE:
            raise ValueError(f"it is longer than {_LONGEST_LINE:,} bytes")
        if not (text := line.decode("utf-8-sig").strip()):
            return []
        if self._is_json is None:
            self._is_json = text[0] in "{["
        records = _json_records(text) if self._is_json else self._csv_records(text)
        ticks = [tick for record in records if (tick := self._tick(record))]
        return ticks if ticks or not records else None

    def _csv_records(self, text: str) -> list[dict[str, Any]]:
        if self._columns is None:
            self._separator = max(",;\t|", key=text.count)
        try:
            cells = [cell.strip() for cell in next(csv.reader([text], delimiter=self._separator))]
        except csv.Error as error:
            raise ValueError(f"it is not CSV: {error}") from None
        if self._columns is None:
            self._columns = self._header(cells)
        if cells == self._columns:  # also where several files were joined
            return []
        if len(cells) != len(self._columns):
            raise ValueError(f"it has {len(cells)} cells, and the first line has {len(self._columns)}")
        return [dict(zip(self._columns, cells, strict=True)) | {str(n): cell for n, cell in enumerate(cells, 1)}]

    def _header(self, cells: list[str]) -> list[str]:
        """The columns' names. A first line with a number in it is data, whose columns have only their numbers."""
        numbers = [str(number) for number in range(1, len(cells) + 1)]
        columns = numbers if any(map(_is_number, cells)) else cells
        if columns == ["1"] and not self.fields:
            self.fields["price"] = "1"
        record, there = dict.fromkeys([*columns, *numbers], "?"), f"the columns are {', '.join(columns):.300}"
        for member, name in self.fields.items():
            if name not in record:
                raise Unusable(f"--{member}-field: there is no column {name!r}; {there}")
        if not self._value(record):
            raise Unusable(f"no column is named price or return; set --price-field or --return-field: {there}")
        if self.symbol is None and self._find(record, "symbol") is None:
            raise Unusable(f"no column is named symbol; set --symbol or --symbol-field: {there}")
        return columns

    def _tick(self, record: dict[str, Any]) -> Tick | None:
        if not (member := self._value(record)):
            return None
        tick: Tick = {member: _number(self._find(record, member), member)}
        named = self._find(record, "symbol")
        symbol = self.symbol or named
        if type(symbol) not in (str, int):
            raise ValueError("it names no symbol; set --symbol or --symbol-field")
        tick["symbol"] = str(symbol)
        self._renamed = self._renamed or named
        if self.symbol and named not in (None, self._renamed):
            raise Unusable(f"--symbol would mix {self._renamed!r:.70} and {named!r:.70} in one series")
        if (time := self._find(record, "time")) is not None:
            tick["time"] = self._time(time)
        elif "time" in self.fields:
            raise ValueError(f"it has no {self.fields['time']!r}")
        for measure in _MEASURES if member == "price" else _MEASURES[2:]:
            if (value := self._find(record, measure)) not in (None, ""):
                tick[measure] = _number(value, measure)
        return tick

    def _value(self, record: dict[str, Any]) -> str | None:
        """Whether the record has a price or a return."""
        members = [member for member in ("price", "return") if member in self.fields] or ["price", "return"]
        return next((member for member in members if self._find(record, member) is not None), None)

    def _find(self, record: dict[str, Any], member: str) -> Any:
        if (name := self.fields.get(member)) is None:
            if member in ("high", "low") and "price" in self.fields and self.fields["price"].lower() != "close":
                return None
            lowered = {key.lower(): value for key, value in record.items()}
            if member in ("high", "low") and ("close" not in lowered or "price" in lowered):
                return None  # beside a last price, they are the day's and not this bar's
            if member == "time" and isinstance(day := lowered.get("date"), str) and _is_clock(lowered.get("time")):
                return f"{day}T{lowered['time']}"
            return next((lowered[usual] for usual in _USUAL[member] if usual in lowered), None)
        if name in record:
            return record[name]
        found: Any = record
        for part in name.split("."):
            if isinstance(found, list) and part.isdecimal():
                found = found[int(part)] if int(part) < len(found) else None
            else:
                found = found.get(part) if isinstance(found, dict) else None
        return found

    def _time(self, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if _is_number(value):
            return int(value) if value.isdecimal() else float(value)
        try:
            moment = datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(f"the time {value!r:.40} is neither an epoch time nor like 2026-03-02T21:00:00Z") from None
        return moment if moment.tzinfo else moment.replace(tzinfo=self.zone)


def batches(source: IO[bytes]) -> Iterator[list[tuple[int, bytes]]]:
    """Numbered lines: one as soon as it comes, and many at once where they come faster than they are taken."""
    lines: queue.Queue[tuple[int, bytes] | Exception | None] = queue.Queue(10 * _BATCH)

    def read() -> None:
        try:
            with source:
                for number, line in enumerate(iter(lambda: source.readline(_LONGEST_LINE + 1), b""), 1):
                    lines.put((number, line))
                    while len(line) > _LONGEST_LINE and not line.endswith(b"\n"):
                        line = source.readline(_LONGEST_LINE + 1)
        except Exception as error:
            lines.put(error)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while True:
        taken = [lines.get()]
        while len(taken) < _BATCH and not lines.empty():
            taken.append(lines.get())
        yield [item for item in taken if isinstance(item, tuple)]
        if errors := [item for item in taken if isinstance(item, Exception)]:
            raise Unusable(f"the feed cannot be read: {errors[0]}")
        if taken[-1] is None:
            return


def _json_records(text: str) -> list[dict[str, Any]]:
    """An object, a list of objects, or a list of values, which are numbered from 0."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON; each message must be on one line") from None
    if not isinstance(value, list):
        return [value if isinstance(value, dict) else {}]
    return value if all(isinstance(item, dict) for item in value) else [{str(n): v for n, v in enumerate(value)}]


def _is_clock(value: Any) -> bool:
    return isinstance(value, str) and value[2:3] == ":"


def _is_number(value: Any) -> bool:
    try:
        return type(value) is not bool and math.isfinite(float(value))
    except (TypeError, ValueError, OverflowError):
        return False


def _number(value: Any, member: str) -> float:
    if not _is_number(value):
        raise ValueError(f"the {member} {value!r:.40} is not a number")
    return float(value)
