"""volstream push"""

import gzip
import json
import math
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from typer import Argument, Option

from app.cli.errors import fail, remark
from app.cli.feed import Feed, Tick, Unusable, batches
from app.cli.flags import DEFAULT_URL, ApiKey, Url
from app.cli.remote import connected, explain

if TYPE_CHECKING:
    from volstream import Client

_FIRST_CONTACT_SECONDS = 3.0
_REMARKS_OF_A_KIND = 20


def push(
    file: Annotated[str, Argument(metavar="[FILE|-]", help="JSON lines or CSV. Default: standard input.")] = "-",
    symbol: Annotated[str | None, Option(help="The symbol of every tick.")] = None,
    symbol_field: Annotated[str | None, Option(help="A name, a path such as data.s, or a column's number.")] = None,
    price_field: Annotated[str | None, Option(help="Default: price, close or last.")] = None,
    return_field: Annotated[str | None, Option(help="For a feed of returns. Default: return.")] = None,
    time_field: Annotated[str | None, Option(help="Default: datetime, timestamp, time or date.")] = None,
    high_field: Annotated[str | None, Option(help="The bar's high. Default: high, beside a close.")] = None,
    low_field: Annotated[str | None, Option(help="The bar's low.")] = None,
    bar: Annotated[str | None, Option(help="Give the symbols this bar, such as 1m. Raw trades need one.")] = None,
    timezone: Annotated[str | None, Option(help="The symbols' zone, and that of times with no offset.")] = None,
    url: Url = DEFAULT_URL,
    api_key: ApiKey = None,
    as_json: Annotated[bool, Option("--json", help="Print each forecast as a line of JSON.")] = False,
) -> None:
    """Send a feed's ticks as they arrive. Each counts once, and an outage of the service is waited out."""
    names = {"symbol": symbol_field, "price": price_field, "return": return_field, "time": time_field}
    names |= {"high": high_field, "low": low_field}
    if price_field and return_field:
        fail("give --price-field or --return-field, not both", 2)
    feed = Feed({member: name for member, name in names.items() if name}, symbol, _zone(timezone))
    settings = {name: value for name, value in (("bar", bar), ("timezone", timezone)) if value}
    with connected(url, api_key, _FIRST_CONTACT_SECONDS) as client:
        client.request("GET", "/v1/symbols", limit=1)
        client.retry_for = math.inf
        pump = Pump(client, feed, settings, as_json)
        try:
            with suppress(KeyboardInterrupt):
                for lines in batches(_open(file)):
                    pump.take(lines)
        except Unusable as error:
            fail(str(error))
        pump.finish()


class Pump:
    """A line that is refused is named on standard error, and the feed goes on."""

    def __init__(self, client: "Client", feed: Feed, settings: dict[str, Any], as_json: bool) -> None:
        self._client = client
        self._feed = feed
        self._settings = settings
        self._as_json = as_json
        self._symbols: set[str] = set()
        self._counts: Counter[str] = Counter()
        self._said: Counter[str] = Counter()

    def take(self, lines: list[tuple[int, bytes]]) -> None:
        from volstream import VolstreamError

        numbered = [(number, tick) for number, line in lines for tick in self._read(number, line)]
        for symbol in dict.fromkeys(tick["symbol"] for _, tick in numbered if tick["symbol"] not in self._symbols):
            self._begin(symbol)
        outcomes = self._client.push_many(tick for _, tick in numbered)
        for (number, tick), outcome in zip(numbered, outcomes, strict=True):
            if isinstance(outcome, VolstreamError):
                self._refuse(number, outcome.kind, explain(outcome, self._client.url))
                continue
            self._counts["pushed"] += 1
            if "time" not in tick:
                self._say("no time", f"line {number} has no time, so it is a period of its own; see --time-field", 1)
            for warning in outcome.warnings:
                most = _REMARKS_OF_A_KIND if warning.code == "suspect-tick" else 1
                self._say(f"{outcome.symbol} {warning.code}", f"warning: line {number}: {warning.detail}", most)
            if self._as_json:
                print(json.dumps(outcome))
        sys.stdout.flush()

    def finish(self) -> None:
        pushed, refused, skipped = (self._counts[name] for name in ("pushed", "refused", "skipped"))
        summary = f"{pushed:,} tick{'s' * (pushed != 1)} pushed" + f", {skipped:,} without a price" * bool(skipped)
        if refused:
            fail(f"{summary}, {refused:,} refused")
        if skipped and not pushed:
            fail(f"{summary}; set --price-field")
        remark(f"{summary}.")

    def _read(self, number: int, line: bytes) -> list[Tick]:
        try:
            ticks = self._feed.ticks(line)
        except Unusable:
            raise
        except ValueError as error:
            self._refuse(number, "unreadable", str(error))
            return []
        if ticks is None:
            self._counts["skipped"] += 1
            self._say("no price", f"line {number} has no price: {line.decode().strip():.200}", 3)
        return ticks or []

    def _begin(self, symbol: str) -> None:
        """A change of settings replays the history, so only those that differ are sent."""
        from volstream import Refused

        self._symbols.add(symbol)
        if not self._settings:
            return
        try:
            present: dict[str, Any] = self._client.describe(symbol)
        except Refused as refusal:
            if refusal.kind != "unknown-symbol":
                return  # its ticks are refused for the same cause
            present = {}
        if changes := {name: value for name, value in self._settings.items() if present.get(name) != value}:
            self._client.configure(symbol, **changes)

    def _refuse(self, number: int, kind: str, reason: str) -> None:
        self._counts["refused"] += 1
        self._say(kind, f"line {number} is refused: {reason}", _REMARKS_OF_A_KIND)

    def _say(self, kind: str, text: str, most: int) -> None:
        """After `most` of a kind, a count now and then, so that a feed that has gone wrong is never silent."""
        self._said[kind] = count = self._said[kind] + 1
        if count <= most:
            remark(text)
        elif most == _REMARKS_OF_A_KIND and count.bit_count() == 1:
            remark(f"{text} ({count:,} like this so far)")


def _open(file: str) -> IO[bytes]:
    """Standard input gets a reader of its own: Python's exit would wait for the one that a thread is blocked in."""
    try:
        if file == "-":
            return open(sys.stdin.fileno(), "rb", closefd=False)
        return gzip.open(file) if file.endswith(".gz") else Path(file).open("rb")  # type: ignore[return-value]
    except OSError as error:
        fail(f"cannot read {file}: {error.strerror}")


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        fail(f"--timezone must be an IANA name such as America/New_York, got {name!r}", 2)
