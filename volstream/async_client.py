"""The client for asyncio."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import AsyncExitStack, closing
from typing import Any, Self

import httpx
from websockets.asyncio.client import connect

from volstream.operations import Operations
from volstream.session import chunks
from volstream.steps import Connect, Emit, Flow, Hold, Item, Pause, Plan, Receive, Request, advance, emitting


class AsyncClient(Operations):
    """`Client`, with methods to await and subscriptions for `async for`. Tasks of one loop may share one."""

    def _open(self) -> None:
        self._http = httpx.AsyncClient(**self._http_options())
        self._locks: dict[str, asyncio.Lock] = {}

    async def aclose(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    @staticmethod
    def _as_call(plan: Callable[..., Plan[Any]]) -> Callable[..., Any]:
        async def call(self: AsyncClient, /, *arguments: Any, **options: Any) -> Any:
            (result,) = [item async for item in self._carry_out(emitting(plan(self, *arguments, **options)))]
            return result

        return call

    @staticmethod
    def _as_loop(flow: Callable[..., Flow[Any]]) -> Callable[..., Any]:
        return lambda self, /, *arguments, **options: self._carry_out(flow(self, *arguments, **options))

    async def _carry_out(self, flow: Flow[Item]) -> AsyncGenerator[Item, None]:
        outcome: Any = None
        async with AsyncExitStack() as held, AsyncExitStack() as connected:
            held.enter_context(closing(flow))
            while (step := advance(flow, outcome)) is not None:
                outcome = None
                if isinstance(step, Emit):
                    yield step.item
                    continue
                try:
                    match step:
                        case Request():
                            content: dict[str, Any] = {"content": _chunks(step)} if step.progress else {}
                            outcome = await self._http.request(**self._request_options(step) | content)
                        case Pause(seconds):
                            await asyncio.sleep(seconds)
                        case Hold(symbols):
                            for symbol in sorted(symbols):
                                await held.enter_async_context(self._locks.setdefault(symbol, asyncio.Lock()))
                        case Connect(messages):
                            await connected.aclose()
                            socket = await connected.enter_async_context(connect(**self._socket_options()))
                            for message in messages:
                                await socket.send(message)
                        case Receive(timeout):
                            async with asyncio.timeout(timeout):
                                outcome = await socket.recv()
                except Exception as error:
                    outcome = error


async def _chunks(request: Request) -> AsyncIterator[bytes]:
    for chunk in chunks(request):
        yield chunk
