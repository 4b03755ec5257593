"""What a column's numbers mean: their decimal mark and their unit, and what looks amiss in them."""

import re

import numpy as np

from app.files.errors import FileError, quoted
from app.files.layout.column_roles import Role
from app.files.layout.header import Column, Layout
from app.files.options import Decimal
from app.files.parsing.cell_types import Content
from app.files.parsing.numbers import evidence, is_ambiguous, parse_numbers, spelling
from app.files.series import DAY, Account, Floats, Series, utc_offset
from app.files.tables.cells import Group, Shapes
from app.files.tables.table import Table

_LEAP = 0.38
"""A log return just under that of a three-for-two split."""


def choose_decimal(table: Table, layout: Layout, shapes: Shapes, account: Account) -> Decimal:
    """The decimal mark that the column's own numbers show, or else the one that the other columns show."""
    votes = evidence(shapes)
    doubtful = [group for group in shapes.groups if is_ambiguous(group.shape)]
    is_in_doubt = sum(group.count for group in doubtful) > 10 * votes.total()  # one row of totals proves nothing
    if is_in_doubt:
        for column in [column for column in layout.columns if column.content is Content.NUMBER][:50]:
            votes += evidence(table.column(column.index, layout.sample).by_shape())
    decimal: Decimal = "comma" if votes["comma"] > votes["point"] else "point"
    if is_in_doubt and votes[decimal] <= 0.8 * votes.total():
        decimal = _from_hints(table, layout, shapes, doubtful[0], is_contested=bool(votes))
    if decimal == "comma" or is_in_doubt:
        account.note(f"the decimal mark is read as a {decimal}")
    return decimal


def _from_hints(table: Table, layout: Layout, shapes: Shapes, doubtful: Group, is_contested: bool) -> Decimal:
    # Where prices cross 1,000 or drop a trailing zero, the wrong mark makes them leap a thousandfold.
    leaps = {mark: _leaps(parse_numbers(shapes, mark)[0]) for mark in ("point", "comma")}
    if leaps["point"] != leaps["comma"]:
        return "comma" if leaps["point"] else "point"
    if "." in doubtful.shape and not is_contested and not _may_be_european(table, layout, doubtful):
        return "point"
    cause = f"the mark in numbers such as {quoted(doubtful.example)} could set off decimals or thousands"
    raise FileError(cause, "decimal", ["point", "comma"])


def _may_be_european(table: Table, layout: Layout, doubtful: Group) -> bool:
    """Whether anything suggests that a point could set off thousands: semicolons, or dates that start with the day."""
    if table.separator == "," and not doubtful.raw.startswith(b'"'):
        return False
    cells = list(zip(layout.columns, table.row(layout.start), strict=False))
    if any(column.role is Role.OTHER and re.fullmatch(r"\d{4,}", cell) for column, cell in cells):
        return False  # a volume that has no thousands mark
    dates = [cell for column, cell in cells if column.content is Content.DATE]
    return table.separator == ";" or any(re.match(r"\d\d?\D", cell) for cell in dates)


def _leaps(values: Floats) -> bool:
    positive = values[values > 0]
    return bool((np.abs(np.diff(np.log10(positive))) > 2).any())


def check_units(column: Column, shapes: Shapes, account: Account) -> None:
    """Refuse a column that mixes currencies, or percentages with plain numbers."""
    units = [(found.unit, group) for group in shapes.groups if (found := spelling(group.shape))]
    if not any(unit for unit, _ in units):
        return
    examples = {unit: group.example for unit, group in units if unit or (shapes.digits(group) != ord("0")).any()}
    if len(examples.keys() - {""}) > 1 or {"", "%"} <= examples.keys():
        mixed = " and ".join(map(quoted, list(examples.values())[:3]))
        raise FileError(f"column {quoted(column.title)} mixes units: {mixed}")
    if "%" in examples:
        account.note("percentages are read as fractions: 1.5% is 0.015")


def warn_of_filled_weekends(series: Series, account: Account) -> None:
    """Some sources repeat Friday's price on Saturday and Sunday."""
    if series.times is None or series.kind != "prices":
        return
    times, values = series.times[-200:], series.values[-200:]
    times = times + utc_offset(times[-1], series.timezone) + DAY // 24  # an hour to spare, for daylight saving
    weekend = ~np.is_busday((times[1:] // DAY).astype("M8[D]"))
    if weekend.sum() >= 8 and not np.diff(values)[weekend].any() and np.diff(values).any():
        account.warn("weekend rows repeat Friday's price; their zero returns lower the volatility of a trading day")


def warn_of_leaps(series: Series, account: Account) -> None:
    """Point at the largest move if it looks like a split, a change of unit or a bad print."""
    if series.kind != "prices" or series.values.size < 3 or series.values.min() <= 0:
        return
    with np.errstate(over="ignore", divide="ignore"):
        ratios = series.values[1:] / series.values[:-1]
        index = int(ratios.argmax() if ratios.max() > 1 / ratios.min() else ratios.argmin())
        largest, usual = abs(np.log(ratios[index])), np.median(np.abs(np.log(ratios[:: ratios.size // 1000 + 1])))
    if largest > max(_LEAP, 20 * usual):
        before, after = series.values[index : index + 2]
        account.warn(
            f"{series.place(index + 1)}: {quoted(series.symbol)} moves from {before:.10g} to {after:.10g}; "
            "check for a split or a bad print"
        )
