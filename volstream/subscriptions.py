"""Following a service by WebSocket, across lost connections."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from websockets.exceptions import InvalidStatus, WebSocketException

from volstream.documents import Alert, Forecast, Message, PortfolioForecast
from volstream.errors import Refused, VolstreamError
from volstream.position import Names, Position, topic_of
from volstream.session import Session, decode, log, pauses, segment
from volstream.steps import Connect, Emit, Flow, Item, Pause, Plan, Receive, subscription


class Subscriptions(Session):
    """A first connection is tried for `retry_for` seconds. One that is lost later is tried for ever."""

    @subscription
    def subscribe(self, symbols: Names = "*", *, after: Mapping[str, int] | None = None) -> Flow[Forecast]:
        """Each symbol's latest forecast, or those `after` a seq, and then every new one, in order.

        What the WebSocket leaves out is read from the history, so no bar is missed while that has it. A change of
        settings or a correction gives a forecast with the last one's seq, and the `type` "revised".
        """
        return self._follow(Position(symbol=(symbols, after)), partial(self._forecasts, Forecast))

    @subscription
    def subscribe_portfolios(
        self, portfolios: Names = "*", *, after: Mapping[str, int] | None = None
    ) -> Flow[PortfolioForecast]:
        """The same for portfolios. A period comes again, with `revised`, whenever its figures change."""
        return self._follow(Position(portfolio=(portfolios, after)), partial(self._forecasts, PortfolioForecast))

    @subscription
    def subscribe_alerts(self, after: str | None = None) -> Flow[Alert]:
        """Every alert after an id. By default, those from now on."""
        if after is None:
            after = (yield from self._call("GET", "/v1/alerts", last=1))["cursor"]
        yield from self._follow(Position(str(after)), _alerts)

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

        position = Position(alerts_after, symbol=(symbols, after), portfolio=(portfolios, None))
        return self._follow(position, each, idle, warns=False)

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

    def _forecasts(self, shape: Callable[[Any], Item], message: Message) -> Flow[Item]:
        if message.type in ("forecast", "revised", "portfolio"):
            yield Emit(shape(message))
        elif message.type == "gap" and not message.get("superseded"):
            topic = topic_of(message)
            yield from self._fill(shape, topic, message[topic], message["from_seq"], message["to_seq"])

    def _fill(self, shape: Callable[[Any], Item], topic: str, name: str, first: int, last: int) -> Flow[Item]:
        """The kept forecasts of a gap. The position is past it already, so this does not give up."""
        after: int | None = first - 1
        while after is not None and after < last:
            try:
                path, limit = f"/v1/{topic}s/{segment(name)}/history", min(last - after, 1000)
                page = yield from self._call("GET", path, after=after, limit=limit)
            except Refused as refusal:
                log.warning("The forecasts %d to %d of %r are left out: %s", after + 1, last, name, refusal)
                return
            except VolstreamError:
                yield Pause(1.0)
                continue
            items = [item for item in page["items"] if item["seq"] <= last]
            kept_from = page["items"][0].get("first_seq", page["items"][0]["seq"]) if page["items"] else last + 1
            if after < first < kept_from:
                log.warning("The forecasts %d to %d of %r have left the history.", first, kept_from - 1, name)
            for item in items:
                yield Emit(shape(item | {"type": "forecast" if topic == "symbol" else topic}))
            after = page["next"]


def _receive(idle: float | None) -> Plan[Message]:
    try:
        return Message(decode((yield Receive(idle))))
    except TimeoutError:
        return Message(type="idle")


def _alerts(message: Message) -> Flow[Alert]:
    if message.type == "alert":
        yield Emit(Alert(message))
