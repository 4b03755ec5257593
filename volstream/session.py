"""A service's address, and requests to it that are repeated for as long as that is safe."""

import ipaddress
import json
import logging
import os
import random
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

import httpx

from volstream.documents import Document
from volstream.errors import Refused, Unreachable, VolstreamError, problem
from volstream.steps import Pause, Plan, Request

DEFAULT_URL = "http://127.0.0.1:8000"

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0
_CONNECT_SECONDS = 10.0
_PING_SECONDS = 5.0
_CHUNK = 2**18
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_IN_DOUBT = ("outcome-unknown", "not-replicated")
_PASSING = (408, 429, 502, 503, 504)

log = logging.getLogger("volstream")


class Answer(NamedTuple):
    """`repeated` says that an earlier attempt may have taken effect."""

    body: Any
    refusal: Refused | None
    repeated: bool


class Session:
    def __init__(
        self, url: str | None = None, api_key: str | None = None, *, timeout: float = 30.0, retry_for: float = 120.0
    ) -> None:
        """By default, `url` is VOLSTREAM_URL or else http://127.0.0.1:8000, and `api_key` is VOLSTREAM_API_KEY.

        `timeout` is the seconds that one attempt may take, and `retry_for` those for which attempts are repeated.
        """
        url = url or os.environ.get("VOLSTREAM_URL") or DEFAULT_URL
        self._url = (url if "://" in url else f"http://{url}").rstrip("/")
        try:
            parts = urlsplit(self._url)
            is_usable = parts.scheme in ("http", "https") and parts.port != 0 and httpx.URL(self._url).host
            (parts.hostname or "").encode("idna")
        except (ValueError, httpx.InvalidURL):
            is_usable = False
        if not is_usable or not self._url.isprintable():
            raise ValueError(f"url must be an address such as {DEFAULT_URL}")
        key = (os.environ.get("VOLSTREAM_API_KEY", "") if api_key is None else api_key).strip()
        if not (key.isascii() and key.isprintable()):
            raise ValueError("api_key must be printable ASCII")
        self.url = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"  # without credentials
        self.timeout, self.retry_for = timeout, retry_for
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._is_local = _is_loopback(parts.hostname or "")  # and so not reached through a proxy
        self._numbers: dict[str, tuple[int, float]] = {}  # each symbol's next seq, and when that was known
        self._open()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.url!r})"

    def _open(self) -> None:
        raise NotImplementedError

    def _http_options(self) -> dict[str, Any]:
        return {"base_url": self._url, "headers": self._headers, "trust_env": not self._is_local}

    def _request_options(self, request: Request) -> dict[str, Any]:
        return {
            "method": request.method,
            "url": request.path,
            "params": {name: value for name, value in request.query.items() if value is not None},
            "content": request.content,
            "headers": {"Content-Length": str(len(request.content))} if request.content else None,
            "timeout": httpx.Timeout(self.timeout + request.slow, connect=min(self.timeout, _CONNECT_SECONDS)),
        }

    def _socket_options(self) -> dict[str, Any]:
        return {
            "uri": f"ws{self._url[len('http') :]}/v1/stream",
            "additional_headers": self._headers,
            "proxy": None if self._is_local else True,
            "open_timeout": self.timeout,
            "ping_interval": _PING_SECONDS,
            "ping_timeout": 2 * _PING_SECONDS,
            "close_timeout": 1,
            "max_size": None,
        }

    def _call(self, method: str, path: str, body: Any = None, /, **query: Any) -> Plan[Any]:
        """A POST is repeated only where it cannot have taken effect."""
        request = Request(method, path, json.loads(encode(query)), None if body is None else encode(body))
        answer = yield from self._exchange(request, repeatable=method != "POST")
        if answer.refusal and not (method == "DELETE" and answer.repeated and answer.refusal.status == 404):
            raise answer.refusal
        return answer.body

    def _post_safely(self, path: str, body: Any) -> Plan[Any]:
        """A POST that does no harm when it is repeated."""
        answer = yield from self._exchange(Request("POST", path, {}, encode(body)), repeatable=True)
        if answer.refusal:
            raise answer.refusal
        return answer.body

    def _pages(self, path: str, most: int | None = None, /, **query: Any) -> Plan[list[Document]]:
        items: list[Document] = []
        while True:
            page = yield from self._call("GET", path, **query)
            items += page["items"]
            if page.get("next") is None or (most is not None and len(items) >= most):
                return items[:most]
            query |= {"after": page["next"], "last": None}

    def _exchange(
        self, request: Request, repeatable: bool, trouble: Callable[[Any], Any] = lambda _: None
    ) -> Plan[Answer]:
        """`trouble` finds a passing problem within a reply that has succeeded."""
        deadline, in_doubt, was_lost, waits = None, False, False, pauses()
        while True:
            try:
                response: httpx.Response = yield request
            except httpx.TransportError as error:
                failure: VolstreamError = self._unreachable(error)
                asked, was_lost = "", was_lost or not isinstance(error, _NEVER_SENT)
            else:
                body = decode(response.content)
                is_sound = response.is_success and isinstance(body, dict)
                within = trouble(body) if is_sound else None
                if response.status_code == 204 or (is_sound and not within):
                    return Answer(body, None, in_doubt)
                failure = Unreachable(within) if within else self._failure(response.status_code, body)
                if isinstance(failure, Refused):
                    return Answer(None, failure, in_doubt)
                asked, in_doubt = response.headers.get("retry-after", ""), in_doubt or response.status_code != 429
            was_lost = was_lost or failure.kind in (*_IN_DOUBT, "not-volstream")
            in_doubt = in_doubt or was_lost
            is_first, deadline = deadline is None, deadline or time.monotonic() + self.retry_for
            if time.monotonic() >= deadline or (in_doubt and not repeatable):
                if was_lost and request.method != "GET" and failure.kind not in _IN_DOUBT:
                    detail = f"{failure} The request may have taken effect."
                    raise Unreachable(problem("outcome-unknown", detail, failure.status))
                raise failure
            if is_first:
                log.warning("%s Trying again.", failure)
            wait = float(asked) if asked.isascii() and asked.isdecimal() else next(waits)
            yield Pause(max(min(wait, deadline - time.monotonic()), 0.0))

    def _unreachable(self, error: Exception) -> Unreachable:
        cause = str(error).rstrip(".") or type(error).__name__
        return Unreachable(problem("unreachable", f"Cannot reach {self.url} ({cause}).", cause=cause))

    def _failure(self, status: int, body: Any) -> VolstreamError:
        if not (isinstance(body, dict) and "detail" in body and "type" in body):
            detail = f"{self.url} answered with status {status}, and not as Volstream does."
            body = problem("not-volstream", detail, status)
        return Unreachable(body) if status in _PASSING else Refused(body)


def pauses() -> Iterator[float]:
    longest = _FIRST_PAUSE
    while True:
        yield longest * random.uniform(0.5, 1.0)
        longest = min(2 * longest, _LONGEST_PAUSE)


def chunks(request: Request) -> Iterator[bytes]:
    assert request.content is not None and request.progress
    for start in range(0, len(request.content), _CHUNK):
        yield request.content[start : start + _CHUNK]
        request.progress(min((start + _CHUNK) / len(request.content), 1.0))


def segment(name: str | int) -> str:
    """A name as one part of a path. Dots too are encoded, or `..` would be resolved."""
    return quote(str(name), safe="").replace(".", "%2E")


def given(**fields: Any) -> dict[str, Any]:
    """Those that are not None, with `return_` under its real name."""
    return {name.removesuffix("_"): value for name, value in fields.items() if value is not None}


def encode(value: Any) -> bytes:
    """NaN is sent as it is, so that the service's refusal can point at it."""
    return json.dumps(value, default=_plain, separators=(",", ":")).encode()


def decode(text: str | bytes | bytearray) -> Any:
    try:
        return json.loads(text, object_hook=Document)
    except ValueError:
        return None


def _plain(value: Any) -> Any:
    """Dates, decimals, and the arrays, series and scalars of numpy, pandas and polars."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return dict(value)
    if type(value).__name__ == "datetime64":
        return str(value.astype("datetime64[us]"))
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
        return value.item()
    if hasattr(value, "__iter__") and not isinstance(value, bytes):
        return list(value)
    raise TypeError(f"cannot send a {type(value).__name__} to the service")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
