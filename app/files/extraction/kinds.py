"""Whether a column's numbers are prices or returns."""

import numpy as np

from app.files.errors import FileError, counted, quoted
from app.files.layout.column_roles import Role
from app.files.layout.columns import PRICE_ROLES
from app.files.layout.header import Column
from app.files.options import Kind
from app.files.series import Account, Floats, Integers
from app.files.tables.scanning import Offsets

_ENOUGH = 30
"""The count of values from which their behaviour says whether they are prices or returns."""


def choose_kinds(samples: list[tuple[Column, Floats]]) -> list[Kind]:
    """The kind of each column. Among returns, one as small as they are is a return too, as a riskless rate is."""
    kinds: list[Kind | FileError] = []
    for column, values in samples:
        try:
            kinds.append(_choose_kind(column, values))
        except FileError as doubt:
            kinds.append(doubt)
    sizes = [np.abs(values).mean() for _, values in samples]
    returns = [size for size, kind in zip(sizes, kinds, strict=True) if kind == "returns"]
    chosen: list[Kind] = []
    for (column, _), size, kind in zip(samples, sizes, kinds, strict=True):
        if 2 * len(returns) >= len(kinds) and size <= max(returns) and column.role not in (*PRICE_ROLES, Role.PRICE):
            kind = "returns"
        if isinstance(kind, FileError):
            raise kind
        chosen.append(kind)
    return chosen


def drop_sign_marks(column: Column, values: Floats, rows: Integers, lines: Offsets, account: Account) -> None:
    """Take the size of prices whose minus sign is only a mark, as CRSP's is for the middle of a bid and an ask.

    Their size follows on from their neighbours', whereas a price that really crosses zero comes near it, or leaps.
    """
    if column.role in (Role.RETURN, Role.CHANGE) or rows.size < 3 or not (values[rows] < 0).any():
        return
    rows = rows[values[rows] != 0]
    is_marked, sizes = values[rows] < 0, np.abs(values[rows])
    steps, flips = np.abs(np.diff(np.log(sizes))), is_marked[1:] != is_marked[:-1]
    is_price = column.role in (*PRICE_ROLES, Role.PRICE)
    if (
        not flips.any()
        or not steps.any()
        or not (is_price or (is_marked.mean() < 0.1 and _autocorrelation(sizes) > 0.5))
    ):
        return
    if np.median(steps) < 0.1 and np.quantile(steps[flips], 0.9) < 0.25:
        marked = rows[is_marked]
        account.warn(
            f"the sign changes in {counted(marked.size, 'row')} while the size follows on, as at line"
            f" {lines[marked[0]]} ({values[marked[0]]:.10g}): the minus is taken for a mark, and the size is read"
        )
        values[marked] *= -1


def _choose_kind(column: Column, values: Floats) -> Kind:
    """Prices wander, and returns scatter around zero. The name decides unless the values plainly say otherwise."""
    negative = float((values < 0).mean())
    persistence = _autocorrelation(values) if values.size >= _ENOUGH else None
    scatters = negative > 0.1 and (persistence is None or persistence < 0.5)
    wanders = persistence is not None and persistence > 0.7
    is_gross = persistence is not None and persistence < 0.3 and values.min() > 0 and abs(np.median(values) - 1) < 0.02
    if column.role in (Role.RETURN, Role.CHANGE):
        if not (is_gross or (wanders and not negative)):
            return "returns"
    elif column.role in PRICE_ROLES:
        if not (scatters and persistence is not None):
            return "prices"
    elif scatters:
        return "returns"
    elif wanders or (values.min() > 0 and not is_gross):
        return "prices"
    hint = " (if they are ratios of prices, subtract 1 first)" if is_gross else ""
    cause = f"the values of column {quoted(column.title)} could be prices or returns{hint}"
    raise FileError(cause, "kind", ["prices", "returns"])


def _autocorrelation(values: Floats) -> float:
    """At lag one, and of ranks, so that a few bad prints do not hide it. A constant counts as fully persistent."""
    ranks = np.searchsorted(np.sort(values), values).astype(np.float64)
    ranks -= ranks.mean()
    return float(ranks[1:] @ ranks[:-1] / (ranks @ ranks)) if ranks.any() else 1.0
