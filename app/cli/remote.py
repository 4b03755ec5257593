"""What the commands that talk to a running service have in common."""

import ipaddress
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn
from urllib.parse import urlsplit

from app.cli.errors import fail
from app.cli.reading import flag
from app.files.errors import FileError

if TYPE_CHECKING:
    from volstream import Client, VolstreamError


class Remote:
    """A service's address, and the headers to send to it."""

    def __init__(self, url: str, api_key: str | None) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        try:
            parts = urlsplit(self.url)
            self.shown = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
            is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_usable = False
        if not is_usable or not self.url.isprintable():
            fail("--url must be an address such as http://127.0.0.1:8000", 2)
        if api_key and not (api_key.isascii() and api_key.isprintable()):
            fail("--api-key must be printable ASCII", 2)
        self.headers = {"Authorization": f"Bearer {api_key.strip()}"} if api_key else {}
        self.is_local = _is_loopback(parts.hostname or "")  # and so not reached through a proxy

    def unreachable(self, error: Exception) -> NoReturn:
        fail(f"cannot reach {self.shown} ({error}); start it with `volstream serve`, or set --url")

    def refused(self, status: int, problem: Any) -> NoReturn:
        """Fail with a problem document's reason, spelling its remedy as a flag."""
        if status == 401:
            fail("the service needs a valid API key; set --api-key or VOLSTREAM_API_KEY")
        if not isinstance(problem, dict) or "detail" not in problem:
            fail(f"{self.shown} answered with status {status}, and not as Volstream does; check --url")
        if "option" in problem:
            fail(FileError(problem["cause"], problem["option"], problem["choices"]).explain(flag(problem["option"])))
        fail(str(problem["detail"]).replace("/query/", "--"))


def json_or_none(body: bytes | bytearray) -> Any:
    try:
        return json.loads(body)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@contextmanager
def connected(url: str, api_key: str | None, retry_for: float = 0.0) -> Iterator["Client"]:
    """A client whose failures end the command with one line."""
    from volstream import Client, VolstreamError

    try:
        client = Client(url, api_key, retry_for=retry_for)
    except ValueError as error:
        name, _, rest = str(error).partition(" ")
        fail(f"{flag(name)} {rest}", 2)
    with client:
        try:
            yield client
        except VolstreamError as error:
            fail(explain(error, client.url))


def explain(error: "VolstreamError", url: str) -> str:
    """The problem's reason, with its remedy spelled as a flag."""
    problem = error.problem
    if error.status == 401:
        return "the service needs a valid API key; set --api-key or VOLSTREAM_API_KEY"
    if error.kind == "unreachable":
        return f"cannot reach {url} ({problem['cause']}); start it with `volstream serve`, or set --url"
    if error.kind == "not-volstream":
        return f"{error.detail.removesuffix('.')}; check --url"
    if "option" in problem:
        return FileError(problem["cause"], problem["option"], problem["choices"]).explain(flag(problem["option"]))
    return re.sub(r"^/(symbols|ticks)/\d+(/|: )|^/", "", error.detail.replace("/query/", "--"))
