"""Alert rules, the alert log and webhook deliveries."""

from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from fastapi import APIRouter, WebSocket

from app.problems import Problem

router = APIRouter()


async def stream_alerts(
    websocket: WebSocket, after: str | None, say: Callable[[dict[str, Any]], Awaitable[None]]
) -> Coroutine[Any, Any, None]:
    """Check the cursor, and return a coroutine that sends each later alert until it is cancelled."""
    raise Problem(501, "not-implemented", "Alerts are not available.")
