"""What the commands that talk to a running service have in common."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from app.cli.errors import fail
from app.cli.reading import flag
from app.files.errors import FileError

if TYPE_CHECKING:
    from volstream import Client, VolstreamError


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
