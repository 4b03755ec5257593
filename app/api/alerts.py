"""The alert log, over HTTP and for the WebSocket."""

from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Annotated, Any

from fastapi import APIRouter, FastAPI, Query, Request, Response, WebSocket

from app.api import alert_rules
from app.api.responses import reply
from app.api.schemas.alerts import AlertPage, AlertParams
from app.problems import invalid
from app.services.alerts.feed import Feed, Say
from app.services.alerts.service import Alerts


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    alerts = app.state.alerts = Alerts(app.state.services)
    app.state.metric_sources.append(alerts.metrics)
    async with alerts.watching(app.state.compiled):
        yield


router = APIRouter(tags=["Alerts"], lifespan=_lifespan)
router.include_router(alert_rules.router)


@router.get("/v1/alerts", response_model=AlertPage)
async def list_alerts(query: Annotated[AlertParams, Query()], request: Request) -> Response:
    """Alerts, oldest first, up to those of the last tick that was acknowledged. An expired cursor gets 410."""
    feed: Feed = request.app.state.alerts.feed
    if query.last is None:
        return reply(await feed.page(query.after, query.symbol, query.limit))
    if query.after is not None:
        raise invalid("/query/last", "Give after or last, not both.")
    return reply(await feed.latest(query.last, query.symbol))


async def stream_alerts(websocket: WebSocket, after: str | None, say: Say) -> Coroutine[Any, Any, None]:
    """Check the cursor, and return a coroutine that sends each later alert until it is cancelled."""
    feed: Feed = websocket.app.state.alerts.feed
    return feed.follow(await feed.start(after), say)
