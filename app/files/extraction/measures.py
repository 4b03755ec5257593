"""What a file says of each bar beside its close: the high and the low, or the realised variance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.files.errors import FileError, counted, quoted
from app.files.layout.column_roles import Role, is_adjusted, is_plain, qualifier
from app.files.layout.header import Column
from app.files.options import Transform
from app.files.series import Account, Floats, Integers, Series

_ROUNDING = 1e-6
_OTHER_UNIT = 20
"""A realised variance that is this many times off the squared returns is in percent, annualised or a volatility."""


@dataclass(frozen=True)
class Measures:
    """Whole columns. `footing` is the close that the highs and lows go with, where that is not the one chosen."""

    highs: Floats | None = None
    lows: Floats | None = None
    footing: Floats | None = None
    realized_variances: Floats | None = None

    def attach(self, series: Series, rows: Integers, transform: Transform, account: Account) -> None:
        """Give a series the measures of its rows, with NaN for those that cannot be right."""
        if self.highs is not None and self.lows is not None and series.kind == "prices":
            footing = None if self.footing is None else self.footing[rows]
            _attach_ranges(series, self.highs[rows], self.lows[rows], footing, transform, account)
        if self.realized_variances is not None:
            _attach_variances(series, self.realized_variances[rows], transform, account)


def find_measures(values: Column, beside: list[Column], read: Callable[[Column], Floats]) -> Measures:
    """The measures among the columns `beside` that of the values, which are all of one symbol."""

    def only(role: Role, letter: str = "", adjusted: bool = False) -> Floats | None:
        found = [column for column in beside if column != values and (column.role is role or column.field == letter)]
        found = [column for column in found if column.field and is_adjusted(column.field) == adjusted]
        if len(found) > 1:  # Bid High goes with Bid Close
            found = [column for column in found if qualifier(column.field) == qualifier(values.field)]
        try:
            return read(found[0]) if len(found) == 1 else None
        except FileError:
            return None

    variances = only(Role.REALIZED)
    if values.role is Role.UNKNOWN and not is_plain(values.field) and values.field != "c":
        return Measures(realized_variances=variances)  # among tickers, HIGH and LOW are two more
    if values.role is not Role.ADJUSTED:
        return Measures(only(Role.HIGH, "h"), only(Role.LOW, "l"), None, variances)
    highs, lows = only(Role.HIGH, adjusted=True), only(Role.LOW, adjusted=True)
    if highs is not None and lows is not None:
        return Measures(highs, lows, None, variances)
    highs, lows = only(Role.HIGH), only(Role.LOW)
    return Measures(highs, lows, None if highs is None else only(Role.CLOSE), variances)


def _attach_ranges(
    series: Series, highs: Floats, lows: Floats, footing: Floats | None, transform: Transform, account: Account
) -> None:
    closes = series.values
    with np.errstate(all="ignore"):
        if footing is not None:
            highs, lows = closes * (highs / footing), closes * (lows / footing)
        slack = np.abs(closes) * _ROUNDING
        is_given = np.isfinite(highs) & np.isfinite(lows)
        is_sound = (
            is_given & (highs >= closes - slack) & (lows <= closes + slack) & ((lows > 0) | (transform == "diff"))
        )
    flawed = np.flatnonzero(is_given & ~is_sound)
    if flawed.size > np.count_nonzero(is_sound):
        account.note("the highs and lows are left out, since most do not enclose the close")
    elif is_sound.any():
        series.highs = np.where(is_sound, np.maximum(highs, closes), np.nan)
        series.lows = np.where(is_sound, np.minimum(lows, closes), np.nan)
        account.note("highs and lows are read too" + ("" if footing is None else ", scaled as the close is adjusted"))
        if flawed.size:
            account.note(
                f"left out the high and low of {counted(flawed.size, 'row')} where they do not enclose the close,"
                f" as at {series.place(flawed[0])}"
            )


def _attach_variances(series: Series, variances: Floats, transform: Transform, account: Account) -> None:
    negative = np.flatnonzero(variances < 0)
    variances[negative] = np.nan
    with np.errstate(all="ignore"):
        moves = series.values
        if series.kind == "prices":
            moves = np.diff(moves if transform == "diff" else np.log(moves), prepend=np.nan)
        known = np.isfinite(moves) & (variances > 0) & (moves != 0)
        # The median of a squared normal is 0.455 of its variance.
        ratio = 0.455 / np.median(moves[known] ** 2 / variances[known]) if np.count_nonzero(known) >= 10 else 1.0
    if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
        account.warn(
            f"the realised variances of {quoted(series.symbol)} are left out: they are {ratio:.3g} times the squared"
            " returns, so they seem to be in another unit"
        )
    elif np.isfinite(variances).any():
        series.realized_variances = variances
        account.note("realised variances are read too")
        if negative.size:
            account.note(f"left out {counted(negative.size, 'negative variance')}, as at {series.place(negative[0])}")
