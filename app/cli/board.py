"""Forecasts as they come: a live table, or lines."""

import heapq
import json
import time
from collections.abc import Iterator
from itertools import chain
from typing import Any

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from app.cli.errors import printable, remark
from app.cli.tables import NONE, figure, percent, plain, table

Message = dict[str, Any]

_REDRAW_EVERY = 0.2
_OTHER_LINES = 5
_GAP = 2
_NAME_WIDTH = 18


class Board:
    """The latest forecast of each symbol. Symbols that were asked for by name keep their order."""

    def __init__(self, symbols: list[str], url: str) -> None:
        self._named = [] if "*" in symbols else list(dict.fromkeys(symbols))
        self._url = url
        self._latest: dict[str, Message] = {}
        self._heard: dict[str, float] = {}
        self._is_live = True

    def take(self, message: Message) -> None:
        self._is_live = message["type"] != "lost"
        if message["type"] in ("forecast", "revised", "error"):
            self._latest[message["symbol"]], self._heard[message["symbol"]] = message, time.monotonic()
        elif message["type"] == "reset":
            self._latest.pop(message["symbol"], None)

    def draw(self, width: int, height: int) -> Group:
        room, count = max(height - _OTHER_LINES, 1), len(self._named or self._latest)
        shown = self._named[:room] or heapq.nsmallest(room, self._latest)
        levels = sorted({risk["level"] for name in shown for risk in self._latest.get(name, {}).get("risk", ())})
        measures = [f"{measure} {percent(level)}" for level in levels for measure in ("VaR", "ES")]
        headers = ["Symbol", "Tick", "Return", "Volatility", *measures, "Heard"]
        rows = _fitted(headers, [self._row(name, levels) for name in shown], width)
        if not self._is_live:
            rows.style, rows.row_styles = "dim", ["dim"]
            return Group(rows, plain(f"Lost {self._url}: these figures are stale. Reconnecting...", "bold red"))
        more = f", {count - room:,} not shown" if count > room else ""
        status = f"{count:,} symbol{'s' * (count != 1)}{more}. * marks a breach." if count else "no symbols yet."
        return Group(rows, plain("Live", "green") + plain(f" at {self._url}: {status} Ctrl-C quits.", "dim"))

    def _row(self, symbol: str, levels: list[float]) -> list[Text]:
        forecast = self._latest.get(symbol)
        if forecast is None or forecast["type"] == "error":
            state = plain("unreadable", "red") if forecast else plain("no ticks", "dim")
            return [plain(symbol), plain(NONE), plain(NONE), state, *[plain("")] * (2 * len(levels) + 1)]
        cells = [plain(symbol), plain(f"{forecast['seq']:,}"), plain(figure(forecast["return"], "+#.3g"))]
        cells.append(plain(figure(forecast["volatility"])) if forecast["ready"] else plain("warming up", "dim"))
        risks = {risk["level"]: risk for risk in forecast["risk"]}
        for risk in (risks.get(level, {}) for level in levels):
            value_at_risk = figure(risk.get("value_at_risk"))
            cells.append(plain(f"*{value_at_risk}", "bold red") if risk.get("breached") else plain(value_at_risk))
            cells.append(plain(figure(risk.get("expected_shortfall"))))
        return [*cells, plain(_age(time.monotonic() - self._heard[symbol]))]


def _fitted(headers: list[str], rows: list[list[Text]], width: int) -> Table:
    """One line for each row: a narrow terminal loses the columns that matter least, and then the ends of long names."""
    sizes = {name: max([len(name), *(row[at].cell_len for row in rows)]) + _GAP for at, name in enumerate(headers)}
    wanted = min(sizes.pop("Symbol"), _NAME_WIDTH)
    lower_levels = headers[4:-3]
    for name in ["Tick", *lower_levels[1::2], *lower_levels[::2], "Return", "Heard"]:
        if wanted + sum(sizes.values()) > width + _GAP:
            del sizes[name]
    for row in rows:
        row[0].truncate(max(width - sum(sizes.values()), len("Symbol")), overflow="ellipsis")
    kept = [at for at, name in enumerate(headers) if at == 0 or name in sizes]
    return table([headers[at] for at in kept], ([row[at] for at in kept] for row in rows))


def show_table(out: Console, messages: Iterator[Message], symbols: list[str], url: str) -> None:
    board, drawn = Board(symbols, url), 0.0
    first = next(messages)  # a service that cannot be reached leaves no empty table behind
    with Live(console=out, auto_refresh=False, vertical_overflow="crop") as live:
        for message in chain([first], messages):
            board.take(message)
            if message["type"] == "lost" or time.monotonic() > drawn + _REDRAW_EVERY:
                live.update(board.draw(out.width, out.height), refresh=True)
                drawn = time.monotonic()


def show_lines(messages: Iterator[Message], as_json: bool) -> None:
    was_lost = False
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
    return "  ".join(words)


def _age(seconds: float) -> str:
    for unit, size in (("h", 3600), ("m", 60)):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f}{unit}"
    return f"{seconds:.0f}s"
