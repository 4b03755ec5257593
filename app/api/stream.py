"""The WebSocket: forecasts and alerts out, ticks in."""

import asyncio
from typing import Annotated, Any, Literal

import orjson
from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import Field, TypeAdapter, ValidationError

from app import metrics
from app.api.access import may_write
from app.api.alerts import stream_alerts
from app.api.dependencies import ready_services
from app.api.errors import validation_problem
from app.api.responses import problem_reply
from app.api.schemas.fields import ARRAY, MAX_SEQ, Body, SymbolName, SymbolOrAll
from app.api.schemas.ticks import TickList, bulk_ticks, point_at_bulk_ticks
from app.problems import Problem, invalid, overloaded
from app.services.subscriptions.fanout import EVERY_SYMBOL
from app.services.subscriptions.subscriber import Subscriber
from app.services.symbols.forecasts import results
from app.services.wiring import Services

SUBPROTOCOL = "volstream"

router = APIRouter()


class Request(Body):
    id: Annotated[int, Field(ge=-(2**63), lt=2**63)] | Annotated[str, Field(max_length=200)] | None = None


Names = Annotated[list[SymbolOrAll], ARRAY]
Cursors = dict[SymbolName, Annotated[int, Field(ge=0, le=MAX_SEQ)]]


class Selection(Request):
    symbols: Names | None = None
    portfolios: Names | None = None


class Subscribe(Selection):
    op: Literal["subscribe"]
    after: Cursors = Field(default_factory=dict)
    after_portfolios: Cursors = Field(default_factory=dict)


class Unsubscribe(Selection):
    op: Literal["unsubscribe"]


class PushTicks(Request):
    op: Literal["ticks"]
    ticks: TickList


class SubscribeAlerts(Request):
    op: Literal["subscribe_alerts"]
    after: str | int | None = None


Message = Subscribe | Unsubscribe | PushTicks | SubscribeAlerts
_MESSAGE: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="op")])


@router.websocket("/v1/stream")
async def stream(websocket: WebSocket) -> None:
    services, state = await ready_services(websocket), websocket.app.state
    if state.connections >= state.max_connections:
        full = overloaded(f"This process has its limit of {state.max_connections:,} WebSocket connections.")
        await websocket.send_denial_response(problem_reply(full))
        return
    state.connections += 1
    try:
        with metrics.SUBSCRIBERS.track_inprogress():
            await Session(websocket, services).run()
    except* WebSocketDisconnect:
        pass
    finally:
        state.connections -= 1


class Session:
    """Answers one connection's messages in order, while its subscriptions send beside them."""

    def __init__(self, websocket: WebSocket, services: Services) -> None:
        self._socket = websocket
        self._services = services
        self._subscribers: dict[str, Subscriber] = {}
        self._tasks = asyncio.TaskGroup()
        self._alerts: asyncio.Task[None] | None = None
        self._accepted = False

    async def run(self) -> None:
        async with self._tasks:
            # The handshake ends after this subscription is made, so a client misses nothing that it sends next.
            for topic in ("symbols", "portfolios"):
                if names := [
                    name for value in self._socket.query_params.getlist(topic) for name in value.split(",") if name
                ]:
                    await self._answer(orjson.dumps({"op": "subscribe", topic: names}))
            await self._accept()
            while (frame := await self._socket.receive())["type"] != "websocket.disconnect":
                await self._answer(frame.get("text") or frame.get("bytes") or b"")
            raise WebSocketDisconnect

    async def _answer(self, text: str | bytes) -> None:
        try:
            message = _MESSAGE.validate_json(text)
        except ValidationError as error:
            # Each location starts with the op.
            errors = [{**item, "loc": item["loc"][1:]} for item in error.errors(include_url=False)]
            await self._refuse(validation_problem(errors), _id_in(text))
            return
        try:
            await self._carry_out(message)
        except Problem as problem:
            await self._refuse(problem, message.id)

    async def _carry_out(self, message: Message) -> None:
        match message:
            case Selection(symbols=None, portfolios=None):
                raise invalid("/symbols", "Give symbols, portfolios, or both.")
            case Subscribe():
                await self._subscribe(message)
            case Unsubscribe():
                if message.symbols:
                    await self._subscriber("symbols").unsubscribe(message.symbols)
                if message.portfolios:
                    await self._subscriber("portfolios").unsubscribe(message.portfolios)
            case PushTicks():
                await self._push(message)
            case SubscribeAlerts():
                after = None if message.after is None else str(message.after)
                following = await stream_alerts(self._socket, after, self._say)
                if self._alerts is not None:
                    self._alerts.cancel()
                self._alerts = self._tasks.create_task(following)

    async def _subscribe(self, message: Subscribe) -> None:
        """With portfolios alone, `after` may stand for `after_portfolios`."""
        of_symbols, of_portfolios = ("after", message.after), ("after_portfolios", message.after_portfolios)
        if not (message.symbols or message.after_portfolios):
            of_symbols, of_portfolios = of_portfolios, of_symbols
        parts = [
            ("symbols", message.symbols or [], *of_symbols),
            ("portfolios", message.portfolios or [], *of_portfolios),
        ]
        for topic, names, field, after in parts:
            if EVERY_SYMBOL not in names and (stray := after.keys() - names):
                raise invalid(f"/{field}", f"{field} names {min(stray)!r}, which is not in {topic}.")
        for topic, names, _, after in parts:
            if names:
                subscriber = self._subscriber(topic)
                await asyncio.sleep(0)  # once its task has begun, it leaves the audience however the session ends
                await subscriber.subscribe(names, after)

    def _subscriber(self, topic: str) -> Subscriber:
        if topic not in self._subscribers:
            audience = getattr(self._socket.app.state.fanout, topic)
            self._subscribers[topic] = Subscriber(audience, self._services.settings, self._send)
            self._tasks.create_task(self._subscribers[topic].run())
        return self._subscribers[topic]

    async def _push(self, message: PushTicks) -> None:
        if not may_write(self._socket.scope):
            raise Problem(403, "read-only-key", "This API key may read, but not push ticks.")
        body = {"ticks": message.ticks}
        ticks = bulk_ticks(body, self._services.settings.max_bulk)
        outcomes = await self._services.ingest.push(ticks)
        point_at_bulk_ticks(body, outcomes)
        await self._say({"type": "ack", "id": message.id, "results": results(ticks.symbols, outcomes)})

    async def _refuse(self, problem: Problem, message_id: int | str | None) -> None:
        await self._say({"type": "error", "id": message_id, "detail": problem.detail, "error": problem.document()})

    async def _say(self, message: dict[str, Any]) -> None:
        await self._send(orjson.dumps(message).decode())

    async def _send(self, text: str) -> None:
        if not self._accepted:
            await self._accept()
        try:
            await self._socket.send({"type": "websocket.send", "text": text})
        except RuntimeError:
            # Starlette's and uvicorn's word for a connection that has closed already.
            raise WebSocketDisconnect from None

    async def _accept(self) -> None:
        if not self._accepted:
            self._accepted = True
            await self._socket.accept(SUBPROTOCOL if SUBPROTOCOL in self._socket.scope["subprotocols"] else None)


def _id_in(text: str | bytes) -> int | str | None:
    """The id of a message that is otherwise wrong, if it has a usable one."""
    try:
        return Request.model_validate_json(text, extra="ignore").id
    except ValidationError:
        return None
