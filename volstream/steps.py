"""An operation is written once, as a generator of steps. `Client` carries them out, and `AsyncClient` awaits them."""

import functools
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator, Iterable
from typing import TYPE_CHECKING, Any, Concatenate, Generic, NamedTuple, ParamSpec, TypeVar, overload

if TYPE_CHECKING:
    from volstream.async_client import AsyncClient
    from volstream.client import Client

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Item = TypeVar("Item")


class Request(NamedTuple):
    """Gives the httpx response."""

    method: str
    path: str
    query: dict[str, Any]
    content: bytes | None = None
    slow: float = 0.0  # seconds that it may take beyond the usual
    progress: Callable[[float], None] | None = None


class Pause(NamedTuple):
    seconds: float


class Hold(NamedTuple):
    """Keeps other threads or tasks from pushing these symbols, until the operation ends."""

    symbols: Iterable[str]


class Connect(NamedTuple):
    """Opens a WebSocket in place of any earlier one, and sends these messages."""

    messages: list[str]


class Receive(NamedTuple):
    """Gives the next message, or raises TimeoutError."""

    timeout: float | None


class Emit(NamedTuple, Generic[Item]):
    """Hands an item to the caller's loop."""

    item: Item


Step = Request | Pause | Hold | Connect | Receive
Plan = Generator[Step, Any, Result]
Flow = Generator[Step | Emit[Item], Any, None]


class operation(Generic[Arguments, Result]):
    """Makes a plan a method of `Client`, and a coroutine method of `AsyncClient`."""

    def __init__(self, plan: Callable[Concatenate[Any, Arguments], Plan[Result]]) -> None:
        self._plan = plan

    @overload
    def __get__(self, client: "Client", owner: type) -> Callable[Arguments, Result]: ...
    @overload
    def __get__(self, client: "AsyncClient", owner: type) -> Callable[Arguments, Coroutine[Any, Any, Result]]: ...
    def __get__(self, client: Any, owner: Any) -> Any:
        return _method(self._plan, owner._as_call).__get__(client, owner)


class subscription(Generic[Arguments, Item]):
    """Makes a flow a generator of `Client`, and an asynchronous one of `AsyncClient`."""

    def __init__(self, flow: Callable[Concatenate[Any, Arguments], Flow[Item]]) -> None:
        self._flow = flow

    @overload
    def __get__(self, client: "Client", owner: type) -> Callable[Arguments, Generator[Item, None, None]]: ...
    @overload
    def __get__(self, client: "AsyncClient", owner: type) -> Callable[Arguments, AsyncGenerator[Item, None]]: ...
    def __get__(self, client: Any, owner: Any) -> Any:
        return _method(self._flow, owner._as_loop).__get__(client, owner)


@functools.cache
def _method(steps: Any, adapt: Any) -> Any:
    return functools.wraps(steps)(adapt(steps))


def emitting(plan: Plan[Result]) -> Flow[Result]:
    """A plan as a flow of its one result."""
    yield Emit((yield from plan))


def advance(flow: Flow[Item], outcome: Any) -> Step | Emit[Item] | None:
    """Tell a flow how its last step went, and take its next one. None at its end."""
    try:
        return flow.throw(outcome) if isinstance(outcome, Exception) else flow.send(outcome)
    except StopIteration:
        return None
