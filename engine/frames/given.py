"""A caller's returns as they come: a list, an array, or a Series or data frame of any library that narwhals knows."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.frames.dates import date_column, date_order, dates_and_library
from engine.inputs import MAX_RETURN, as_returns
from engine.kernel import Indices, Vector

LOOK_LIKE_PRICES = "the values look like prices, not returns: convert them to returns, or send them as prices"


@dataclass(eq=False, slots=True)
class Given:
    """Returns, oldest first. They are the `rows` of an input of `length` rows, or all of them as they stood.

    `dates` has a label for each: a pandas Index, or a Series of another `library`.
    """

    values: Vector
    length: int
    rows: Indices | None = None
    dates: Any = None
    library: str | None = None
    warnings: list[str] = field(default_factory=list)

    def date_by(self, times: Any, seconds: Vector) -> None:
        """Let times that came apart label the rows, if nothing else does. `seconds` are the same since 1970."""
        if self.dates is None and seconds.size == self.values.size:
            self.dates = times if hasattr(times, "tz") else np.rint(seconds * 1e6).astype("M8[us]")

    def align(self, other: Any) -> Any:
        """Something that has a row for each row of the input, such as its highs, in the order of `values`."""
        if other is None or not hasattr(other, "__len__") or isinstance(other, str):
            return other
        if self.library == "pandas" and hasattr(other, "iloc") and other.index.dtype.kind not in "iu":
            places = other.index.get_indexer(self.dates) if other.index.is_unique else np.array([-1])
            if (places >= 0).all():
                return other.iloc[places]
        if self.rows is None:
            return other
        if isinstance(other, dict):
            return {name: self.align(column) for name, column in other.items()}
        if len(other) == self.length:
            return _take(other, self.rows)
        # It may lack the rows that have no return.
        return _take(other, self.rows - self.rows.min()) if len(other) == self.rows.size else other

    def merged(self, values: Vector, lasts: Indices) -> "Given":
        """With runs of rows made one. Each has a new value, and the date and the place of its last row."""
        rows, dates = lasts if self.rows is None else self.rows[lasts], self.dates
        return replace(self, values=values, rows=rows, dates=None if dates is None else _take(dates, lasts))


def read_returns(returns: Any) -> Given:
    """Put dated rows in order, and leave out the NaN that the first price has for a return. Raises a ValueError."""
    if isinstance(returns, Given):
        return returns
    is_plain = type(returns) is np.ndarray and returns.ndim == 1 and returns.dtype == np.float64
    if is_plain and np.vdot(returns, returns) <= MAX_RETURN:  # one pass: the usual checks take a fifth of a fit's time
        return Given(returns.copy(), returns.size)
    given = Given(np.empty(0), 0)
    if not isinstance(returns, list | tuple | np.ndarray):
        returns, given.dates, given.library = _unpack(returns)
    if isinstance(returns, np.ndarray) and returns.shape[1:] == (1,):
        returns = returns[:, 0]
    is_missing = _missing(returns, both_ends=given.dates is not None)
    order = None if given.dates is None else date_order(given.dates, given.warnings)
    if is_missing is None and order is None:
        given.values = as_returns(returns).copy()
        given.length = given.values.size
        return given
    given.length = len(returns)
    rows = np.arange(given.length) if order is None else order
    if is_missing is not None:
        absent = np.logical_and.accumulate(is_missing[rows])
        if order is not None and order[-1] == 0 and is_missing[0]:
            absent[-1] = True
            given.warnings.append(
                "the newest row has no return, so the returns were taken from prices that ran newest first, and their"
                " signs are reversed: sort the prices by date, then take the returns"
            )
        if absent.sum() > 1:
            given.warnings.append(f"{absent.sum():,} rows with no return were left out at the start")
        returns = returns.copy() if isinstance(returns, np.ndarray) else list(returns)
        for row in rows[absent].tolist():  # so that an error gives the position of a flaw in the caller's own rows
            returns[row] = 0.0
        rows = rows[~absent]
    given.values, given.rows = as_returns(returns)[rows], rows
    given.dates = None if given.dates is None else _take(given.dates, rows)
    return given


def rows_of(table: Any, values: Vector, order: Indices | slice) -> Given:
    """Values that were made from the rows of a table, in an order that was found already, under the table's dates."""
    rows, (dates, library) = np.arange(values.size)[order], dates_and_library(table)
    return Given(values, values.size, rows, None if dates is None else _take(dates, rows), library)


def looks_like_prices(values: Vector) -> bool:
    """Prices are positive, and lie far from zero or close to the one before."""
    if not values.size or np.count_nonzero(values[:1000] <= 0.0) > 0.01 * values.size or (values > 0.0).mean() < 0.99:
        return False
    return bool(values.mean() > 2.0 * values.std() or np.diff(values).var() < 0.5 * values.var())


def _unpack(returns: Any) -> tuple[Any, Any, str | None]:
    import narwhals as nw

    wrapped = nw.from_native(returns, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.DataFrame):
        dates = date_column(wrapped)
        names = [name for name in wrapped.columns if name != dates]
        if len(names) != 1:
            shown = ", ".join(f"{name!r:.40}" for name in names[:10]) or "none"
            raise ValueError(f"returns must be one column, with or without dates, got {len(names)}: {shown}")
        wrapped = wrapped.get_column(names[0])
    if not isinstance(wrapped, nw.Series):
        return returns, None, None
    values = wrapped.cast(nw.Float64) if wrapped.dtype.is_numeric() else wrapped
    return values.to_numpy(), *dates_and_library(returns)


def _missing(values: Any, both_ends: bool) -> np.ndarray | None:
    """The mask of the rows that hold NaN, if the first row does; or the last, which dates may put first."""
    if not isinstance(values, list | tuple | np.ndarray) or np.ndim(values[:0] if np.iterable(values) else 0) != 1:
        return None
    ends = [values[0], values[-both_ends]] if len(values) else []
    if not any(isinstance(value, float | np.floating) and value != value for value in ends):
        return None
    is_missing = np.array([isinstance(value, float | np.floating) and value != value for value in values])
    return None if is_missing.all() else is_missing


def _take(rows_of: Any, rows: Indices) -> Any:
    if isinstance(rows_of, list | tuple | range):
        return [rows_of[row] for row in rows.tolist()]
    if hasattr(rows_of, "iloc"):
        return rows_of.iloc[rows]
    return rows_of.take(rows) if hasattr(rows_of, "to_pylist") else rows_of[rows]
