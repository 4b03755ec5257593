"""Following a service by WebSocket, across lost connections."""

import json
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from websockets.exceptions import InvalidStatus, WebSocketException

from volstream.documents import Alert, Forecast, Message, PortfolioForecast
from volstream.errors import Refused, VolstreamError
from volstream.session import Session, decode, log, pauses, segment
from volstream.steps import Connect, Emit, Flow, Item, Pause, Receive, subscription

_MOST_RESUMED = 5000
"""More would not fit in one frame. Beyond this, what was missed shows as gaps."""

Names = str | Iterable[str]


class Position:
    """What a reader follows, and how far it has come."""

    def __init__(self, symbols: Names, portfolios: Names, after: Mapping[str, int] | None, alert: str | None) -> None:
        self.symbols, self.portfolios = _listed(symbols), _listed(portfolios)
        self.seqs = dict(after or {})
        self.alert = alert
        self.has_connected = False
        self._is_resumed = False
        if not (self.symbols or self.portfolios or alert):
            raise ValueError('there is nothing to follow: name symbols, or "*" for all')

    def opening(self) -> list[str]:
        self._is_resumed = self.has_connected
        messages: list[dict[str, Any]] = []
        if self.symbols:
            after = self.seqs if len(self.seqs) <= _MOST_RESUMED else {}
            messages.append({"op": "subscribe", "symbols": self.symbols, "after": after})
        if self.portfolios:
            messages.append({"op": "subscribe", "portfolios": self.portfolios})
        if self.alert:
            messages.append({"op": "subscribe_alerts", "after": self.alert})
        return [json.dumps(message | {"id": "opening"}, ensure_ascii=False) for message in messages]

    def note(self, message: Message) -> list[Message]:
        """The messages to hand on. A symbol that began while the reader was away gets a gap for its start."""
        self.has_connected = True
        match message:
            case {"type": "forecast", "symbol": symbol, "seq": seq}:
                known = self.seqs.get(symbol, 0 if self._is_resumed else seq - 1)
                self.seqs[symbol] = seq
                if seq > known + 1:
                    return [Message(type="gap", symbol=symbol, from_seq=known + 1, to_seq=seq - 1), message]
                return [] if seq == known else [message]
            case {"type": "gap", "symbol": symbol, "to_seq": seq}:
                self.seqs[symbol] = seq
            case {"type": "reset", "symbol": symbol}:
                self.seqs.pop(symbol, None)
                self._is_resumed = False
            case {"type": "alert", "id": cursor} | {"type": "error", "error": {"oldest_cursor": cursor}}:
                self.alert = cursor
        return [message]


class Subscriptions(Session):
    """A first connection is tried for `retry_for` seconds. One that is lost later is tried for ever."""

    @subscription
    def subscribe(self, symbols: Names = "*", *, after: Mapping[str, int] | None = None) -> Flow[Forecast]:
        """Each symbol's latest forecast, or those `after` a seq, and then every new one, in order.

        What the WebSocket leaves out is read from the history, so no bar is missed while that has it. A change of
        settings or a correction gives a forecast with the last one's seq, and the `type` "revised".
        """

        def forecasts(message: Message) -> Flow[Forecast]:
            if message.type in ("forecast", "revised"):
                yield Emit(Forecast(message))
            elif message.type == "gap" and not message.get("superseded"):
                yield from self._fill(message["symbol"], message["from_seq"], message["to_seq"])

        return self._follow(Position(symbols, (), after, None), forecasts)

    @subscription
    def subscribe_portfolios(self, portfolios: Names) -> Flow[PortfolioForecast]:
        """Each portfolio's latest forecast, and then every new one."""
        return self._follow(Position((), portfolios, None, None), _only("portfolio", PortfolioForecast))

    @subscription
    def subscribe_alerts(self, after: str | None = None) -> Flow[Alert]:
        """Every alert after an id. By default, those from now on."""
        if after is None:
            after = (yield from self._call("GET", "/v1/alerts", last=1))["cursor"]
        yield from self._follow(Position((), (), None, str(after)), _only("alert", Alert))

    @subscription
    def messages(
        self,
        symbols: Names = (),
        *,
        portfolios: Names = (),
        after: Mapping[str, int] | None = None,
        alerts_after: str | None = None,
        idle: float | None = None,
    ) -> Flow[Message]:
        """The WebSocket's own messages, resumed. Two types are the client's: "lost" comes with each failure of the
        connection, and "idle" after `idle` seconds without a message.
        """

        def each(message: Message) -> Flow[Message]:
            yield Emit(message)

        return self._follow(Position(symbols, portfolios, after, alerts_after), each, idle, warns=False)

    def _follow(
        self, position: Position, handle: Callable[[Message], Flow[Item]], idle: float | None = None, warns: bool = True
    ) -> Flow[Item]:
        deadline, waits, is_lost = time.monotonic() + self.retry_for, pauses(), False
        while True:
            try:
                yield Connect(position.opening())
                while True:
                    message = yield from _receive(idle)
                    if message.type == "error" and message.get("id") and message["error"]["status"] != 410:
                        raise self._failure(message["error"]["status"], message["error"])
                    if warns and message.type == "error":
                        log.warning("%s", message["detail"])
                    for noted in position.note(message):
                        yield from handle(noted)
                    waits, is_lost = pauses(), False
                    if message.type == "error" and message.get("id"):  # the cursor has expired, and is now mended
                        yield Connect(position.opening())
            except InvalidStatus as refusal:
                failure = self._failure(refusal.response.status_code, decode(refusal.response.body))
                is_final = failure.status in (401, 403) or (isinstance(failure, Refused) and not position.has_connected)
            except (OSError, WebSocketException) as error:
                failure, is_final = self._unreachable(error), False
            except VolstreamError as error:
                failure, is_final = error, isinstance(error, Refused)
            if is_final or (not position.has_connected and time.monotonic() >= deadline):
                raise failure
            if warns and not is_lost:
                log.warning("%s Trying again.", failure)
            is_lost = True
            yield from handle(Message(type="lost", detail=failure.detail))
            yield Pause(next(waits))

    def _fill(self, symbol: str, first: int, last: int) -> Flow[Forecast]:
        """The kept forecasts of a gap. The position is past it already, so this does not give up."""
        after: int | None = first - 1
        while after is not None and after < last:
            try:
                path, limit = f"/v1/symbols/{segment(symbol)}/history", min(last - after, 1000)
                page = yield from self._call("GET", path, after=after, limit=limit)
            except Refused as refusal:
                log.warning("The forecasts %d to %d of %r are left out: %s", after + 1, last, symbol, refusal)
                return
            except VolstreamError:
                yield Pause(1.0)
                continue
            items = [item for item in page["items"] if item["seq"] <= last]
            if after < first and page["items"] and page["items"][0]["seq"] > first and not page["items"][0].get("bar"):
                log.warning("The forecasts of %r from seq %d on have partly left the history.", symbol, first)
            for item in items:
                yield Emit(Forecast(item, type="forecast"))
            after = page["next"]


def _receive(idle: float | None) -> Any:
    try:
        return Message(decode((yield Receive(idle))))
    except TimeoutError:
        return Message(type="idle")


def _only(kind: str, shape: Callable[[Message], Item]) -> Callable[[Message], Flow[Item]]:
    def handle(message: Message) -> Flow[Item]:
        if message.type == kind:
            yield Emit(shape(message))

    return handle


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
