"""Regressors of the mean and of the variance. Row t enters the forecast of return t, so it must be known before it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.fitting.options import whole_number
from engine.frames.dates import date_column
from engine.frames.given import Given
from engine.inputs import as_returns
from engine.kernel import Matrix

OPTIONS = ("mean_regressors", "variance_regressors")
AHEAD = "regressors_ahead"
"""The option that says how many last rows are those of the periods after the sample."""
MAX_COLUMNS = 10
MAX_NAME = 30
NOT_STREAMABLE = "a fit with mean_regressors or variance_regressors needs their values each period, and ticks have none"


@dataclass(frozen=True, eq=False)
class Regressors:
    """Checked columns. `values` has a row for each of them, and a column for each period."""

    names: tuple[str, ...]
    values: Matrix

    def rows(self, start: int, stop: int | None = None) -> "Regressors":
        return Regressors(self.names, self.values[:, start:stop])

    def extended(self, periods: int, fitted: int) -> Matrix:
        """So many periods. Past the last that is given, each column returns to its mean over the `fitted` first.

        It does so as an AR(1): a slow column stays near its last value, and a dummy goes to its mean at once.
        """
        missing = periods - self.values.shape[1]
        if missing <= 0:
            return self.values[:, :periods]
        means = self.values[:, :fitted].mean(axis=1, keepdims=True)
        centred = self.values[:, :fitted] - means
        memory = (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / (centred**2).sum(axis=1)
        fading = np.clip(memory, 0.0, 1.0)[:, None] ** np.arange(1, missing + 1)
        return np.hstack([self.values, means + fading * (self.values[:, -1:] - means)])


def read_regressors(option: str, given: Any) -> Regressors:
    """From a column, a table with a row for each period, a data frame, or a mapping of names to columns."""
    if isinstance(given, Regressors):
        return given
    columns = _columns(option, given)
    if not 1 <= len(columns) <= MAX_COLUMNS:
        raise ValueError(f"{option} must have 1 to {MAX_COLUMNS} columns and a row for each return, got {len(columns)}")
    for name in columns:
        if not (1 <= len(name) <= MAX_NAME and name.isprintable()):
            raise ValueError(f"a name in {option} must be 1 to {MAX_NAME} printable characters, got {name!r:.40}")
    values = [as_returns(column, f"{option}[{name!r}]") for name, column in columns.items()]
    if len({column.size for column in values}) > 1:
        raise ValueError(f"the columns of {option} differ in length: {[column.size for column in values]}")
    return Regressors(tuple(columns), np.array(values))


def read_all(options: Mapping[str, Any], nobs: int) -> dict[str, Regressors]:
    """The regressors among the options, which must have a row for each return and each period ahead."""
    found = {option: read_regressors(option, options[option]) for option in OPTIONS if option in options}
    if AHEAD in options and not found:
        raise ValueError(f"{AHEAD} applies only with {' or '.join(OPTIONS)}")
    ahead = whole_number(AHEAD, options.get(AHEAD, 0), 0, 10**9)
    for option, regressors in found.items():
        if (rows := regressors.values.shape[1]) != nobs + ahead:
            wanted = f"the {nobs:,} returns" + (f" and the {ahead:,} periods of {AHEAD}" if ahead else "")
            hint = f"; if the last are those of coming periods, set {AHEAD}" if rows > nobs and not ahead else ""
            raise ValueError(f"{option} must have a row for each of {wanted}, got {rows:,}{hint}")
    return found


def aligned(options: Mapping[str, Any], given: Given) -> dict[str, Any]:
    """The options, with their regressors checked and in the order of the returns. Rows ahead stay last."""
    result = dict(options)
    for option in OPTIONS:
        if (table := options.get(option)) is None or isinstance(table, Regressors):
            continue
        if options.get(AHEAD) and hasattr(table, "__len__"):
            ahead, columns = whole_number(AHEAD, options[AHEAD], 0, 10**9), _columns(option, table)
            parts = {name: (given.align(column[:-ahead]), column[-ahead:]) for name, column in columns.items()}
            table = {name: [*np.asarray(known), *np.asarray(coming)] for name, (known, coming) in parts.items()}
        else:
            table = {name: given.align(column) for name, column in _columns(option, table).items()}
        result[option] = read_regressors(option, table)
    return result


def _columns(option: str, given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        if not all(isinstance(column, list | tuple) or np.ndim(column) == 1 for column in given.values()):
            raise ValueError(f"each name in {option} must have a column of numbers")
        return {str(name): _numeric(column) for name, column in given.items()}
    if hasattr(given, "columns"):
        import narwhals as nw

        frame = nw.from_native(given, eager_only=True)
        names = [name for name in frame.columns if name != date_column(frame)]
        return {_name(name, place): _numeric(frame.get_column(name).to_native()) for place, name in enumerate(names)}
    if hasattr(given, "name"):
        return {_name(given.name, 0): _numeric(given)}
    try:
        table = np.asarray(given)
    except ValueError:
        raise ValueError(f"the rows of {option} differ in length") from None
    if table.ndim not in (1, 2):
        raise ValueError(f"{option} must be a column of numbers, or a table of them, got {given!r:.40}")
    columns = table.T if table.ndim == 2 else table[None]
    return {_name(None, place): _numeric(column) for place, column in enumerate(columns)}


def _name(label: Any, place: int) -> str:
    return label if label and isinstance(label, str) else f"x{place + 1}"


def _numeric(column: Any) -> Any:
    """Dummies may be true and false."""
    if np.asarray(column[:1]).dtype != np.bool_:
        return column
    return column.astype(np.float64) if hasattr(column, "astype") else np.asarray(column, np.float64)
