"""The client for ordinary programs."""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from typing import Any, Self

import httpx
from websockets.sync.client import connect

from volstream.operations import Operations
from volstream.session import chunks
from volstream.steps import Connect, Emit, Flow, Hold, Item, Pause, Plan, Receive, Request, advance, emitting


class Client(Operations):
    """A Volstream service. Threads may share one."""

    def _open(self) -> None:
        self._http = httpx.Client(**self._http_options())
        self._locks: dict[str, threading.Lock] = {}

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @staticmethod
    def _as_call(plan: Callable[..., Plan[Any]]) -> Callable[..., Any]:
        def call(self: Client, /, *arguments: Any, **options: Any) -> Any:
            (result,) = self._carry_out(emitting(plan(self, *arguments, **options)))
            return result

        return call

    @staticmethod
    def _as_loop(flow: Callable[..., Flow[Any]]) -> Callable[..., Any]:
        return lambda self, /, *arguments, **options: self._carry_out(flow(self, *arguments, **options))

    def _carry_out(self, flow: Flow[Item]) -> Generator[Item, None, None]:
        outcome: Any = None
        with closing(flow), ExitStack() as held, ExitStack() as connected:
            while (step := advance(flow, outcome)) is not None:
                outcome = None
                if isinstance(step, Emit):
                    yield step.item
                    continue
                try:
                    match step:
                        case Request():
                            content: dict[str, Any] = {"content": chunks(step)} if step.progress else {}
                            outcome = self._http.request(**self._request_options(step) | content)
                        case Pause(seconds):
                            time.sleep(seconds)
                        case Hold(symbols):
                            for symbol in sorted(symbols):
                                held.enter_context(self._locks.setdefault(symbol, threading.Lock()))
                        case Connect(messages):
                            connected.close()
                            socket = connected.enter_context(connect(**self._socket_options()))
                            for message in messages:
                                socket.send(message)
                        case Receive(timeout):
                            outcome = socket.recv(timeout)
                except Exception as error:
                    outcome = error
