"""What surrounds every request: its id, its log line, its latency, and the bound on requests under way."""

import functools
import itertools
import logging
import re
import secrets
import time
from typing import Any

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import logs, metrics
from app.api.prefix import Prefix
from app.api.responses import problem_reply
from app.problems import Problem, overloaded
from app.settings import Settings

_USABLE_ID = re.compile(rb"[\w.:-]{1,100}")
_PROBES = ("/healthz", "/readyz", "/metrics")

log = logging.getLogger(__name__)


class Gateway:
    """ASGI middleware. Probes, and reads and ticks that succeed, are logged at debug level only: they are many."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._limit = settings.max_requests
        self._prefix = Prefix(settings.root_path)
        self._under_way = 0
        self._id_stem = secrets.token_hex(6).encode()
        self._numbers = itertools.count(1)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request_id = self._request_id(scope)
        logs.request_id.set(request_id.decode())
        self._prefix.remove(scope)
        if scope["type"] == "websocket":
            return await self._app(scope, receive, send)
        if scope["path"].startswith(("/v1/symbols/", "/v1/portfolios/")) and b"%" in scope["raw_path"]:
            scope["path"] = scope["raw_path"].decode("latin-1")  # see dependencies.decode_symbol
        status, started = 0, time.perf_counter()

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if not status:
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id)]
                if status != 200:
                    self._prefix.add_to_location(scope, message["headers"])
            await send(message)

        self._under_way += 1
        try:
            if self._under_way > self._limit and scope["path"] not in _PROBES:
                busy = overloaded(f"{self._limit:,} requests are under way already.")
                await problem_reply(busy)(scope, receive, send_with_id)
            else:
                await self._app(scope, receive, send_with_id)
        except Exception:
            log.exception("A request failed")
            if not status:
                failure = Problem(
                    500, "internal-error", "The request failed. The log has the cause, under X-Request-ID."
                )
                await problem_reply(failure)(scope, receive, send_with_id)
        finally:
            self._under_way -= 1
            _record(scope, status, time.perf_counter() - started)

    def _request_id(self, scope: Scope) -> bytes:
        for name, value in scope["headers"]:
            if name == b"x-request-id" and _USABLE_ID.fullmatch(value):
                return value
        return b"%s-%x" % (self._id_stem, next(self._numbers))


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("endpoint"), "__name__", "other")
    _latency(route, status).observe(seconds)
    routine = scope["path"] in _PROBES or (status < 400 and (scope["method"] == "GET" or route.startswith("push_")))
    level = logging.DEBUG if routine else logging.INFO
    if log.isEnabledFor(level):
        fields = {
            "method": scope["method"],
            "path": scope["path"][:200],
            "status": status,
            "ms": round(seconds * 1e3, 2),
        }
        log.log(
            level, "request", extra={"fields": fields | ({"problem": scope["problem"]} if "problem" in scope else {})}
        )


@functools.cache
def _latency(route: str, status: int) -> Any:
    return metrics.LATENCY.labels(route, status)
