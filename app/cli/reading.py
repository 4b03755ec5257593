"""The flags of the file reader, which `fit`, `backtest` and `import` share, and reading a file by them."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

from typer import Argument, Option

from app.cli.errors import fail, remark
from app.files.errors import FileError, FileTooLarge
from app.files.options import FORMATS, HELP, Clock, ReadOptions

if TYPE_CHECKING:
    from app.files.series import Series

File = Annotated[Path, Argument(metavar="FILE", help=f"{FORMATS}, with prices or returns.")]
MaxFileMegabytes = Annotated[
    int, Option("--max-file-mb", envvar="VOLSTREAM_MAX_FILE_MB", min=1, max=2000, help="The size limit of the file.")
]


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def with_reader_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each field of `ReadOptions`, which it receives together as `reader`."""

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        command(reader=ReadOptions(**{field.name: flags.pop(field.name) for field in fields(ReadOptions)}), **flags)

    parameters = [item for item in inspect.signature(command).parameters.values() if item.name != "reader"]
    for field in fields(ReadOptions):
        annotation = Annotated[field.type, Option(flag(field.name), help=HELP[field.name])]  # type: ignore[name-defined]
        parameters.append(
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=annotation)
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in parameters}
    return run


def read_series(file: Path, options: ReadOptions, megabytes: int, ranges: bool = False, bar: str = "auto") -> "Series":
    """The file's one series. What the reader chose goes to standard error."""
    from app.files.reader import read_file
    from engine.online.durations import NONE, parse_bar

    reading = read_file(file, options, megabytes * 2**20, ranges, Clock(has_bar=parse_bar(bar) > NONE))
    series = reading.only()
    remark(f"{series.symbol}: {series.describe()}")
    made = [f"prices become {options.transform or 'log'} returns"] if series.kind == "prices" else []
    remark_on_reading(reading.notes + made, reading.warnings)
    return series


def clock_options(series: "Series", bar: str, calendar: bool, first: int = 0) -> dict[str, Any]:
    """What `engine.fit` and `engine.backtest` need to find the bars and the pattern of the returns from `first` on."""
    from engine.online.given_times import are_intraday

    times = None if series.times is None else series.times[first + (series.kind == "prices") :] / 1e6
    wanted = times is not None and (bar != "auto" or are_intraday(times))
    return {"times": times if wanted else None, "timezone": series.timezone, "bar": bar, "calendar": calendar}


def remark_on_reading(notes: list[str], warnings: list[str]) -> None:
    for note in notes:
        remark(f"  {note}")
    for warning in warnings:
        remark(f"warning: {warning}")


def refuse(error: ValueError) -> NoReturn:
    """Fail with the reader's or the engine's reason, and the flag that settles it."""
    if isinstance(error, FileTooLarge) and "size limit" in error.cause:
        fail(f"{error}; raise it with --max-file-mb")
    fail(error.explain(error.option and flag(error.option)) if isinstance(error, FileError) else str(error))
