"""volstream watch"""

from contextlib import suppress
from typing import Annotated

from typer import Argument, Option

from app.cli.flags import DEFAULT_URL, ApiKey, Url
from app.cli.remote import Remote


def watch(
    symbols: Annotated[list[str] | None, Argument(metavar="[SYMBOL...]", help="Default: every symbol.")] = None,
    url: Url = DEFAULT_URL,
    api_key: ApiKey = None,
    as_json: Annotated[bool, Option("--json", help="Print each message as a line of JSON.")] = False,
) -> None:
    """Follow forecasts in a live table, until Ctrl-C. Into a pipe, each is printed as a line."""
    from app.cli.board import show_lines, show_table
    from app.cli.feed import follow
    from app.cli.tables import console

    remote, out = Remote(url, api_key), console()
    messages = follow(remote, symbols or ["*"])
    with suppress(KeyboardInterrupt):
        if out.is_terminal and not as_json:
            show_table(out, messages, symbols or [], remote.shown)
        else:
            show_lines(messages, as_json)
