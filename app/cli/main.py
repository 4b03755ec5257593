"""The entry point. Each command imports what is heavy when it runs, so that `--help` is instant."""

import io
import sys
from typing import Annotated

import typer

from app.cli.backtest import backtest
from app.cli.errors import fail
from app.cli.fit import fit
from app.cli.push import push
from app.cli.risk import risk
from app.cli.serve import serve
from app.cli.upload import upload
from app.cli.watch import watch
from app.cli.worker import worker

cli = typer.Typer(
    name="volstream",
    help="Streaming volatility, value at risk and expected shortfall.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
cli.command()(serve)
cli.command()(worker)
cli.command()(fit)
cli.command()(backtest)
cli.command()(risk)
cli.command("import")(upload)
cli.command()(push)
cli.command()(watch)


@cli.callback(invoke_without_command=True)
def without_command(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    if version:
        from importlib import metadata

        typer.echo(f"volstream {metadata.version('volstream')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A mistake in the arguments gets one line, like any other error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a symbol may be beyond the terminal's character set
    try:
        status = cli(arguments, prog_name="volstream", standalone_mode=False)
    except typer.Abort:
        fail("interrupted", 130)
    except typer.TyperException as error:
        fail(f"{error.format_message()} (see --help)", error.exit_code)
    raise SystemExit(status or 0)


if __name__ == "__main__":
    main()
