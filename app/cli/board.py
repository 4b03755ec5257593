"""Forecasts as they come: a live table, or lines."""

import heapq
import json
import time
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from app.cli import details
from app.cli.errors import printable, remark
from app.cli.tables import figure, percent, plain, table

if TYPE_CHECKING:
    from volstream import Client

Message = dict[str, Any]

_REDRAW_EVERY = 0.2
_OTHER_LINES = 5
_MOST_WARNINGS = 3
_GAP = 2
_NAME_WIDTH = 18


class Board:
    """The latest forecast of each symbol. Symbols that were asked for by name keep their order."""

    def __init__(self, symbols: list[str], url: str) -> None:
        self.descriptions: dict[str, details.Description] = {}
        self._named = [] if "*" in symbols else list(dict.fromkeys(symbols))
        self._url = url
        self._latest: dict[str, Message] = {}
        self._heard: dict[str, float] = {}
        self._shown: list[str] = []
        self._is_live = True

    def take(self, message: Message) -> None:
        self._is_live = message["type"] != "lost"
        if message["type"] in ("revised", "reset"):  # its units may have changed
            self.descriptions.pop(message["symbol"], None)
        if message["type"] in ("forecast", "revised", "error"):
            self._latest[message["symbol"]], self._heard[message["symbol"]] = message, time.monotonic()
        elif message["type"] == "reset":
            self._latest.pop(message["symbol"], None)

    def outdated(self) -> list[str]:
        """The shown symbols whose description is not that of their latest forecast."""
        seqs = {name: self._latest.get(name, {}).get("seq") for name in self._shown}
        return [name for name, seq in seqs.items() if seq and seq != self.descriptions.get(name, {}).get("seq")]

    def draw(self, width: int, height: int) -> Group:
        room, count = max(height - _OTHER_LINES, 1), len(self._named or self._latest)
        shown = self._named[:room] or heapq.nsmallest(room, self._latest)
        notes = [note for name in shown if (note := self._warning(name))][: min(_MOST_WARNINGS, room - 1)]
        self._shown = shown = shown[: room - len(notes)]
        for note in notes:
            note.truncate(width, overflow="ellipsis")
        levels = sorted({risk["level"] for name in shown for risk in self._latest.get(name, {}).get("risk", ())})
        measures = [f"{measure} {percent(level)}" for level in levels for measure in ("VaR", "ES")]
        rows = _fitted([self._row(name) for name in shown], measures, width)
        if not self._is_live:
            rows.style, rows.row_styles = "dim", ["dim"]
            return Group(rows, plain(f"Lost {self._url}: these figures are stale. Reconnecting...", "bold red"))
        more = f", {count - len(shown):,} not shown" if count > len(shown) else ""
        status = f"{count:,} symbol{'s' * (count != 1)}{more}. * marks a breach." if count else "no symbols yet."
        return Group(rows, *notes, plain("Live", "green") + plain(f" at {self._url}: {status} Ctrl-C quits.", "dim"))

    def _warning(self, symbol: str) -> Text | None:
        """A suspect tick stays in view until it is corrected."""
        if warnings := self._latest.get(symbol, {}).get("warnings"):
            return plain(f"! {symbol}: {warnings[0]['detail']}", "yellow")
        if seq := self.descriptions.get(symbol, {}).get("suspect_seq"):
            return plain(f"! {symbol}: tick {seq:,} is suspect, and has not been corrected.", "yellow")
        return None

    def _row(self, symbol: str) -> dict[str, Text]:
        forecast, description = self._latest.get(symbol), self.descriptions.get(symbol, {})
        if forecast is None or forecast["type"] == "error":
            state = plain("unreadable", "red") if forecast else plain("no ticks", "dim")
            return {"Symbol": plain(symbol), "Volatility": state}

        def shown(value: float | None, form: str = "#.4g") -> str:
            """Only returns that the service made from prices are known to be fractions."""
            if value is None or description.get("units") not in ("log", "simple"):
                return figure(value, form)
            return f"{figure(100 * value, form.replace('4', '3'))}%"

        annual = description.get("annualized_volatility")
        cells = {
            "Symbol": plain(f"! {symbol}", "yellow") if self._warning(symbol) else plain(symbol),
            "Tick": plain(f"{forecast['seq']:,}"),
            "Bar": plain(forecast.get("bar") or ""),
            "Open bar": plain(details.open_bar(forecast, description)),
            "Return": plain(shown(forecast["return"], "+#.3g")),
            "Volatility": plain(shown(forecast["volatility"])) if forecast["ready"] else plain("warming up", "dim"),
            "Annual": plain(shown(annual) if annual else ""),
            "Day": plain(details.pattern(description), "cyan"),
            "Heard": plain(_age(time.monotonic() - self._heard[symbol])),
        }
        for risk in forecast["risk"]:
            level, limit = percent(risk["level"]), shown(risk["value_at_risk"])
            cells[f"VaR {level}"] = plain(f"*{limit}", "bold red") if risk["breached"] else plain(limit)
            cells[f"ES {level}"] = plain(shown(risk["expected_shortfall"]))
        return cells


def _fitted(rows: list[dict[str, Text]], measures: list[str], width: int) -> Table:
    """One line for each row: a narrow terminal loses the columns that matter least, and then the ends of long names."""
    headers = ["Tick", "Bar", "Open bar", "Return", "Volatility", "Annual", *measures, "Day", "Heard"]
    filled = {name: max((row[name].cell_len for row in rows if name in row), default=0) for name in headers}
    sizes = {name: max(size, len(name)) + _GAP for name, size in filled.items() if size or name == "Volatility"}
    wanted = min(max([len("Symbol"), *(row["Symbol"].cell_len for row in rows)]) + _GAP, _NAME_WIDTH)
    lower, left = measures[:-2], width + _GAP - wanted - sizes["Volatility"]
    extras = ["Annual", "Heard", "Return", *measures[-1:], "Open bar", "Day", *lower[::2], *lower[1::2], "Tick"]
    for name in [*measures[-2:-1], "Bar", *extras]:
        if sizes.get(name, 0) > left:
            sizes.pop(name, None)
        left -= sizes.get(name, 0)
    for row in rows:
        row["Symbol"].truncate(max(width - sum(sizes.values()), len("Symbol")), overflow="ellipsis")
    return table(["Symbol", *sizes], ([row.get(name, "") for name in ("Symbol", *sizes)] for row in rows))


def show_table(out: Console, messages: Iterator[Message], symbols: list[str], client: "Client") -> None:
    board, drawn = Board(symbols, client.url), 0.0
    first = next(messages)  # a service that cannot be reached leaves no empty table behind
    with details.describing(board, client), Live(console=out, auto_refresh=False, vertical_overflow="crop") as live:
        for message in chain([first], messages):
            board.take(message)
            if message["type"] == "lost" or time.monotonic() > drawn + _REDRAW_EVERY:
                live.update(board.draw(out.width, out.height), refresh=True)
                drawn = time.monotonic()


def show_lines(messages: Iterator[Message], as_json: bool) -> None:
    was_lost, warned = False, set[tuple[str, str, int | None]]()
    for message in messages:
        if (message["type"] == "lost") != was_lost:
            was_lost = not was_lost
            remark("Connection lost; reconnecting..." if was_lost else "Reconnected.")
        if message["type"] in ("lost", "idle"):
            continue
        if as_json:
            print(json.dumps(message), flush=True)
        elif message["type"] in ("forecast", "revised"):
            print(_line(message), flush=True)
            for warning in message.get("warnings", ()):
                if (which := (message["symbol"], warning["code"], warning.get("seq"))) not in warned:
                    warned.add(which)
                    remark(f"warning: {message['symbol']}: {warning['detail']}")
        elif message["type"] == "gap" and not message.get("superseded"):
            remark(f"{message['symbol']}: no forecasts for ticks {message['from_seq']} to {message['to_seq']}")
        elif message["type"] in ("reset", "error"):
            remark(f"{message['symbol']}: {message.get('detail', 'deleted, or started anew')}")


def _line(forecast: Message) -> str:
    """The line starts with a number, so that a spreadsheet never takes it for a formula."""
    words = [str(forecast["seq"]), printable(forecast["symbol"]), f"return {figure(forecast['return'])}"]
    words.append(f"volatility {figure(forecast['volatility'])}")
    for risk in forecast["risk"]:
        measures = f"VaR {figure(risk['value_at_risk'])} ES {figure(risk['expected_shortfall'])}"
        words.append(f"{percent(risk['level'])} {measures}{' breached' * bool(risk['breached'])}")
    if forecast.get("bar"):
        words.append(f"bar {forecast['bar']} from {forecast['bar_start']}")
    return "  ".join(words)


def _age(seconds: float) -> str:
    for unit, size in (("h", 3600), ("m", 60)):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f}{unit}"
    return f"{seconds:.0f}s"
