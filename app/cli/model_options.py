"""The flags that `fit` and `backtest` share for models: each model's own options, and regressors from the file."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from app.cli.errors import remark
from app.files.options import ReadOptions
from engine.fitting.registry import OWN_OPTIONS

if TYPE_CHECKING:
    from app.files.series import Floats, Series

MeanRegressors = Annotated[
    list[str] | None, Option("--mean-regressor", help="A column of the file to put in the mean; may repeat.")
]
VarianceRegressors = Annotated[
    list[str] | None, Option("--variance-regressor", help="A column of the file to put in the variance; may repeat.")
]
RegressorLag = Annotated[
    int, Option(min=0, max=1, help="1 takes regressors from the row before each return; 0 suits what is known ahead.")
]


def with_own_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each option that one model has. It receives those that are given as `own`."""

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        own = {name: value for name in OWN_OPTIONS if (value := flags.pop(name)) is not None}
        command(own=own, **flags)

    parameters = [item for item in inspect.signature(command).parameters.values() if item.name != "own"]
    for name, (model, types, text) in OWN_OPTIONS.items():
        annotation = Annotated[types[0] | None, Option(help=f"{model}: {text}")]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in parameters}
    return run


class Regressed(NamedTuple):
    """Regressors for the returns from number `first` on. With `ahead`, each has one more row, for the next period."""

    first: int
    columns: dict[str, dict[str, "Floats"]]
    ahead: bool

    def options(self, ahead: bool) -> dict[str, Any]:
        if ahead and self.ahead:
            return {**self.columns, "regressors_ahead": 1}
        return {
            option: {name: values[: values.size - self.ahead] for name, values in table.items()}
            for option, table in self.columns.items()
        }


def read_regressors(
    file: Path, reader: ReadOptions, megabytes: int, series: "Series", lag: int, **names: list[str] | None
) -> Regressed:
    """The named columns, on the rows of the series."""
    if not any(names.values()):
        return Regressed(0, {}, False)
    remark(f"  each return takes its regressors from {'the row before' if lag else 'its own row'} (--regressor-lag)")
    priced = series.kind == "prices"
    columns = {
        option: {name: _column(file, reader, megabytes, series, name)[priced and not lag :] for name in wanted}
        for option, wanted in names.items()
        if wanted
    }
    return Regressed(int(lag and not priced), columns, bool(lag))


def _column(file: Path, reader: ReadOptions, megabytes: int, series: "Series", name: str) -> "Floats":
    import numpy as np

    from app.files.reader import read_file

    column = read_file(file, replace(reader, column=name, kind="prices", transform="diff"), megabytes * 2**20).only()
    order = np.argsort(column.lines)
    places = order[np.searchsorted(column.lines, series.lines, sorter=order).clip(max=order.size - 1)]
    if (missing := column.lines[places] != series.lines).any():
        raise ValueError(f"{series.place(int(missing.argmax()))} has no value for the regressor {name!r:.40}")
    return column.values[places]
