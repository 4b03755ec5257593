"""Reading request bodies within the limits, and JSON straight into its schema."""

import asyncio
from typing import Any, Generic, TypeVar

from fastapi import Request
from pydantic import TypeAdapter, ValidationError
from starlette.types import Message

from app.api.errors import validation_problem
from app.problems import Problem, overloaded, too_large
from app.settings import Settings

Shape = TypeVar("Shape")

SMALL_BODY = 1 << 20
"""The limit of a JSON body that carries no series."""

_STALL_SECONDS = 60

schema_components: dict[str, Any] = {}


class BodyReader:
    """Bounds each body, and all the bodies that are being read at once."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._buffered = 0

    async def read(self, request: Request, limit: int | None = None) -> bytes:
        limit = min(limit or self.settings.max_body_bytes, self.settings.max_body_bytes)
        chunks: list[bytes] = []
        size = 0
        declared = int(request.headers.get("content-length", 0))
        try:
            while max(size, declared) <= limit:
                message = await (_receive_more(request) if chunks else request.receive())
                if message["type"] == "http.disconnect":
                    raise Problem(400, "incomplete-body", "The connection closed before the end of the body.")
                chunks.append(message.get("body", b""))
                size += len(chunks[-1])
                self._buffered += len(chunks[-1])
                if not message.get("more_body") and size <= limit:
                    return b"".join(chunks)
                if self._buffered > max(self.settings.max_buffered_bytes, size):
                    raise overloaded("Too many large requests are arriving at once.")
            raise too_large(f"The body is larger than the limit of {limit:,} bytes.")
        finally:
            self._buffered -= size


class JsonBody(Generic[Shape]):
    """A route's JSON body, read whatever its Content-Type says. Give `openapi` as the route's `openapi_extra`.

    FastAPI's own reading builds Python objects first and validates them after, at five times the cost.
    """

    def __init__(self, shape: type[Shape] | Any, examples: dict[str, Any], *, series: bool = False) -> None:
        """`examples` maps a summary to a body. Only a body with `series` may be large."""
        self._adapter: TypeAdapter[Shape] = TypeAdapter(shape)
        self._limit = None if series else SMALL_BODY
        schema = self._adapter.json_schema(ref_template="#/components/schemas/{model}")
        schema_components.update(schema.pop("$defs", {}))
        shown = {summary: {"summary": summary, "value": body} for summary, body in examples.items()}
        content = {"application/json": {"schema": schema, "examples": shown}}
        self.openapi = {"requestBody": {"required": True, "content": content}}

    async def read(self, request: Request) -> Shape:
        return self.parse(await self.receive(request))

    async def receive(self, request: Request) -> bytes:
        reader: BodyReader = request.app.state.bodies
        body = await reader.read(request, self._limit)
        if len(body) > SMALL_BODY:
            _refuse_too_many_values(body, reader.settings)
        return body

    def parse(self, body: bytes) -> Shape:
        try:
            return self._adapter.validate_json(body)
        except ValidationError as error:
            raise validation_problem(error.errors(include_url=False)) from None


async def _receive_more(request: Request) -> Message:
    """A sender that has stalled must not keep its share of the buffer."""
    try:
        async with asyncio.timeout(_STALL_SECONDS):
            return await request.receive()
    except TimeoutError:
        raise Problem(408, "incomplete-body", f"No more of the body came for {_STALL_SECONDS} s.") from None


def _refuse_too_many_values(body: bytes, settings: Settings) -> None:
    """Parsing takes many times a value's bytes, so count first. No valid body comes near these counts."""
    if body.count(b",") > 6 * settings.max_array + 70 * settings.max_bulk:
        raise too_large(f"The body has too many values: an array holds at most {settings.max_array:,}.")
    if body.count(b"{") + body.count(b"[") > 10 * settings.max_bulk + settings.max_symbols:
        raise too_large(f"The body has too many objects: at most {settings.max_bulk:,} ticks go in one.")
