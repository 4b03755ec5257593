"""volstream watch"""

from contextlib import suppress
from typing import Annotated

from typer import Argument, Option

from app.cli.flags import DEFAULT_URL, ApiKey, Url
from app.cli.remote import connected

_IDLE_SECONDS = 0.25  # so that the table keeps its ages right while nothing comes


def watch(
    symbols: Annotated[list[str] | None, Argument(metavar="[SYMBOL...]", help="Default: every symbol.")] = None,
    url: Url = DEFAULT_URL,
    api_key: ApiKey = None,
    as_json: Annotated[bool, Option("--json", help="Print each message as a line of JSON.")] = False,
) -> None:
    """Follow forecasts in a live table, until Ctrl-C. Into a pipe, each is printed as a line."""
    from app.cli.board import show_lines, show_table
    from app.cli.tables import console

    out = console()
    with suppress(KeyboardInterrupt), connected(url, api_key) as client:
        messages = client.messages(symbols or ["*"], idle=_IDLE_SECONDS)
        if out.is_terminal and not as_json:
            show_table(out, messages, symbols or [], client)
        else:
            show_lines(messages, as_json)
