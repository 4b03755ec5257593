"""A short way to the route for single ticks. FastAPI's routing and layers cost more than the tick itself."""

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.responses import problem_reply
from app.api.ticks import push_ticks
from app.problems import Problem

_START, _END = "/v1/symbols/", "/ticks"


class TickShortcut:
    """ASGI middleware. The route stays in the router too, which documents it and answers its other methods."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope["path"] if scope.get("method") == "POST" else ""
        if not (path.endswith(_END) and path.startswith(_START) and len(path) > len(_START + _END)):
            return await self._app(scope, receive, send)
        scope["endpoint"], scope["path_params"] = push_ticks, {"symbol": path[len(_START) : -len(_END)]}
        try:
            response = await push_ticks(Request(scope, receive))
        except Problem as problem:
            scope["problem"] = problem.kind
            response = problem_reply(problem)
        return await response(scope, receive, send)
