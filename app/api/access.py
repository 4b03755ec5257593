"""Who may do what: API keys, or without them a guard against other sites' pages."""

import base64
import binascii
import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.responses import problem_reply
from app.problems import Problem
from app.settings import Settings

KEY_SUBPROTOCOL = "volstream.key."
"""A browser cannot set a WebSocket's headers. It offers this subprotocol, followed by the key in base64url."""

# Everything else needs a key, so a new route is closed until it is listed here. None of these holds data.
PUBLIC_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json", "/favicon.ico"})
PUBLIC_FOLDERS = ("/static/", "/static-offline-docs/")

_MAY_WRITE = "volstream.may_write"
_READING = ("GET", "HEAD")
_QUESTIONS = ("/v1/risk", "/v1/risk/positions")  # posted, but they change nothing


def may_write(scope: Scope) -> bool:
    return scope[_MAY_WRITE]


def is_loopback(host: str) -> bool:
    address = _ip_address(host)
    return address.is_loopback if address else host == "localhost"


class Access:
    """ASGI middleware, for HTTP and WebSocket alike."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._write_keys = _digests(settings.write_keys)
        self._read_keys = _digests(settings.read_keys)
        self._allowed_hosts = {host.lower() for host in settings.allowed_hosts}
        self._exposed = settings.allow_unauthenticated
        self._check = self._check_key if settings.has_keys else self._check_site
        self._good_host = b"localhost"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            try:
                scope[_MAY_WRITE] = self._check(scope, dict(scope["headers"]))
            except Problem as problem:
                scope["problem"] = problem.kind
                challenge = {"WWW-Authenticate": "Bearer"} if problem.status == 401 else None
                await problem_reply(problem, challenge)(scope, receive, send)
                return
        await self._app(scope, receive, send)

    def _check_key(self, scope: Scope, headers: dict[bytes, bytes]) -> bool:
        """Whether the request may write."""
        path = scope["path"]
        if scope.get("method") in _READING and (path in PUBLIC_PATHS or path.startswith(PUBLIC_FOLDERS)):
            return False
        offered = hashlib.sha256(_offered_key(scope, headers)).digest()
        writes, reads = _matches(offered, self._write_keys), _matches(offered, self._read_keys)
        if not (writes or reads):
            raise Problem(401, "unauthorized", "A valid API key is needed, as `Authorization: Bearer KEY`.")
        if not writes and scope.get("method", "GET") not in _READING and path not in _QUESTIONS:
            raise Problem(403, "read-only-key", "This API key may read, but not change anything.")
        return writes

    def _check_site(self, scope: Scope, headers: dict[bytes, bytes]) -> bool:
        """A foreign Host is a rebound DNS name, and a foreign Origin is another site's page."""
        host = headers.get(b"host", self._good_host)
        if host != self._good_host:
            name = _hostname(b"//" + host)
            if not (is_loopback(name) or name in self._allowed_hosts or (self._exposed and _ip_address(name))):
                detail = "With no API key set, the Host header must be a loopback name or in VOLSTREAM_ALLOWED_HOSTS."
                raise Problem(403, "foreign-host", detail)
            self._good_host = host
        origin = headers.get(b"origin")
        if origin not in (None, b"http://" + host, b"https://" + host) and _hostname(origin) not in self._allowed_hosts:
            raise Problem(403, "foreign-origin", "With no API key set, pages of other origins may not use the service.")
        return True


def _digests(keys: list[SecretStr]) -> list[bytes]:
    return [hashlib.sha256(key.get_secret_value().encode()).digest() for key in keys]


def _matches(offered: bytes, digests: list[bytes]) -> bool:
    """Digests are of one length and all are compared, so the time taken says nothing of any key."""
    return sum(hmac.compare_digest(offered, digest) for digest in digests) > 0


def _offered_key(scope: Scope, headers: dict[bytes, bytes]) -> bytes:
    scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"bearer":
        return key.strip()
    for protocol in scope.get("subprotocols", ()):
        if protocol.startswith(KEY_SUBPROTOCOL):
            try:
                return base64.urlsafe_b64decode(protocol.removeprefix(KEY_SUBPROTOCOL) + "==")
            except (binascii.Error, ValueError):
                break
    return headers.get(b"x-api-key", b"")


def _hostname(url: bytes | None) -> str:
    try:
        parts = urlsplit((url or b"").decode("latin-1"))
    except ValueError:
        return ""
    return "" if "@" in parts.netloc else parts.hostname or ""


def _ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
