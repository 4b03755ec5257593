"""A column of dates as microseconds since 1970."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from app.files.errors import FileError, quoted
from app.files.options import DateOrder
from app.files.parsing import assembly
from app.files.parsing.assembly import NO_DATE, assemble_times, from_compact_dates
from app.files.parsing.date_spellings import ZONE_HOURS, DateSpelling, date_spelling
from app.files.parsing.numbers import evidence, parse_numbers
from app.files.series import DAY, SECOND, Account, Floats, Integers, Mask
from app.files.tables.cells import Group, Shapes

_ORDER_NAMES: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_CLOCK_FIELDS = ("hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
_SERIAL_OF_1970 = 25_569
_EPOCH_SECONDS = (1e8, 4.2e9)


class Stamps(NamedTuple):
    """Each cell's time, or NO_DATE. Where `is_local`, it is by a clock that the file does not name, and else in UTC."""

    times: Integers
    is_local: Mask

    @property
    def are_days(self) -> bool:
        return not (self.times[self.times != NO_DATE] % DAY).any()


def parse_dates(shapes: Shapes, order: DateOrder | None, account: Account) -> Stamps:
    """The times of a column. Daily bars stamped at midnight keep their calendar date, whatever the zone."""
    counted = _from_numbers(shapes, account)
    if counted is not None:
        return counted
    spelled = [(group, found) for group in shapes.groups if (found := date_spelling(group.shape))]
    order, times = _in_best_order(shapes, spelled, order, account)
    is_local = np.ones(len(shapes.groups), bool)
    for group, found in spelled:
        is_local[group.code] = not (found.clock and (found.clock["zone"] or found.clock["zone_hour"]))
    if is_local.all():
        return Stamps(times, np.ones(times.size, bool))
    clocks = _times(shapes, spelled, order, zoned=False)
    days = _calendar_days(clocks)
    if days is None:
        return Stamps(times, is_local[shapes.codes])
    if (days != clocks).any():
        account.note("the rows are daily and stamped about local midnight, so each keeps its calendar date")
    return Stamps(days, np.ones(times.size, bool))


def _calendar_days(clocks: Integers) -> Integers | None:
    """The dates of daily bars, if they are such. Daylight saving moves some stamps an hour, and a live bar further."""
    is_dated = clocks != NO_DATE
    hours = clocks[is_dated] % DAY / (DAY // 24)
    if not hours.any():
        return clocks
    if np.isin(hours, (0, 1, 2, 23) if (hours == 0).any() else (1, 2)).mean() < 0.6:
        return None
    distinct = np.unique(clocks[is_dated]).size
    days = clocks.copy()
    days[is_dated] = (clocks[is_dated] // DAY + (hours == 23)) * DAY
    return days if distinct >= 3 and np.unique(days[is_dated]).size > 0.9 * distinct else None


def _in_best_order(
    shapes: Shapes, spelled: list[tuple[Group, DateSpelling]], order: DateOrder | None, account: Account
) -> tuple[DateOrder, Integers]:
    """The order of day and month that the whole column allows, and the times under it."""
    doubtful = [(group, found) for group, found in spelled if len(set(found.parts.values())) > 1]
    if not doubtful:
        return "ymd", _times(shapes, spelled, "ymd")
    example = doubtful[0][0].example
    orders = [order] if order else [name for name in _ORDER_NAMES if any(name in found.parts for _, found in doubtful)]
    times = {candidate: _times(shapes, spelled, candidate) for candidate in orders}
    chosen = order or _choose_order(times, example)
    is_year_in_doubt = doubtful[0][1].parts["dmy"] == doubtful[0][1].parts["mdy"] and chosen != "ymd"
    account.note(
        f"dates such as {quoted(example)} are read {'year last' if is_year_in_doubt else _ORDER_NAMES[chosen]}"
    )
    return chosen, times[chosen]


def are_dates(shapes: Shapes) -> bool:
    """Whether most cells are dates, in some order of day, month and year."""
    try:
        return bool((parse_dates(shapes, None, Account()).times != NO_DATE).mean() > 0.7)
    except FileError:
        return True


def are_epochs(values: Floats) -> bool:
    """Whether all values could be seconds, or thousandths, millionths or billionths of seconds, since 1970."""
    return bool(values.size and np.isfinite(_epoch_scales(values)).all())


def swap_day_and_month(times: Integers) -> Integers:
    """The times with day and month exchanged, wherever the day could be a month."""
    days = (times // DAY).astype("M8[D]")
    day, months = (days - days.astype("M8[M]")).astype(np.int64) + 1, days.astype("M8[M]").astype(np.int64)
    swapped = _from_compact((months // 12 + 1970) * 10_000 + day * 100 + months % 12 + 1)
    return np.where(day <= 12, swapped + times % DAY, times)


def _times(shapes: Shapes, spelled: list[tuple[Group, DateSpelling]], order: DateOrder, zoned: bool = True) -> Integers:
    """The times under one order: in UTC if `zoned`, and otherwise as the clocks show them."""
    plans = np.zeros((len(shapes.groups), assembly.FIELDS, 3), np.int64)
    clocks = np.zeros((len(shapes.groups), 3), np.int64)
    for group, found in spelled:
        if order in found.parts:
            _plan(group, found, order, plans[group.code], clocks[group.code])
    cells, times, last_year = shapes.cells, np.empty(len(shapes.cells), np.int64), date.today().year + 1
    clocks[:, assembly.ZONE_SIGN] *= zoned
    assemble_times(cells.data, cells.begins, shapes.codes, plans, clocks, last_year, times)
    return times


def _plan(group: Group, found: DateSpelling, order: DateOrder, plan: Integers, clock_plan: Integers) -> None:
    """Fill in what `assemble_times` needs to know of one shape."""
    clock = found.clock
    parts = [*found.parts[order], *(clock.span(name) if clock and clock[name] else 0 for name in _CLOCK_FIELDS)]
    for field, part in enumerate(parts):
        plan[field] = (0, 0, part) if isinstance(part, int) else (group.offset(part[0]), part[1] - part[0], 0)
    clock_plan[assembly.NOON] = assembly.NO_NOON
    if clock is None:
        return
    if clock["half"]:
        clock_plan[assembly.NOON] = 12 if clock["half"][0] in "Pp" else 0
    if not clock["zone_hour"]:
        plan[assembly.ZONE_HOUR, assembly.CONSTANT] = ZONE_HOURS.get(clock["zone"], 0)
    clock_plan[assembly.ZONE_SIGN] = -1 if clock["zone_sign"] == "-" else 1
    clock_plan[assembly.FRACTION_SCALE] = 10 ** (6 - len(clock["fraction"] or ""))


def _choose_order(times: dict[DateOrder, Integers], example: str) -> DateOrder:
    """The order under which most cells are dates. A tie is broken only by evidence that leaves no doubt."""
    counts = {order: np.count_nonzero(found != NO_DATE) for order, found in times.items()}
    orders = [order for order, count in counts.items() if count == max(counts.values())]
    if len(orders) == 1 or not counts[orders[0]]:
        return orders[0]
    days = {order: times[order][times[order] != NO_DATE] // DAY for order in orders}
    if "ymd" in orders:
        # With the day taken for a two-digit year, the rows leap a year at a time.
        travel = {order: np.abs(np.diff(days[order])).sum() for order in orders}
        others = min(travel[order] for order in orders if order != "ymd")
        if travel["ymd"] > 3 * others:
            orders.remove("ymd")
        elif others > 3 * travel["ymd"]:
            orders = ["ymd"]
    orders = [order for order in orders if _is_monthly(days[order])] or orders
    if any(not np.array_equal(times[order], times[orders[0]]) for order in orders[1:]):
        readings = " or ".join(_ORDER_NAMES[order] for order in orders)
        raise FileError(f"dates such as {quoted(example)} could be {readings}", "date_order", orders)
    return orders[0]


def _is_monthly(days: Integers) -> bool:
    gaps = np.diff(np.unique(days))
    return gaps.size > 12 and bool(((gaps >= 25) & (gaps <= 35)).all())


def _from_numbers(shapes: Shapes, account: Account) -> Stamps | None:
    """Dates that are written as plain numbers; None if the column's are not, or if their order is yet to be found."""
    usual = max(shapes.groups, key=lambda group: group.count if group.digits else 0)
    if not re.fullmatch(r"-?9+([.,]9*)?([eE]\+?9{1,2})?", usual.shape):
        return None
    values, _ = parse_numbers(shapes, "comma" if "comma" in evidence(shapes) else "point")
    known = values[np.isfinite(values)]
    typical = float(np.median(known[:: known.size // 1000 + 1])) if known.size else 0.0
    is_local = np.ones(values.size, bool)
    if 1.8e7 < typical < 2.2e7 or 1.8e5 < typical < 2.2e5:
        times = _from_compact(values if typical > 1e7 else values * 100 + 1)
        return Stamps(times, is_local) if np.count_nonzero(times != NO_DATE) > 0.7 * known.size else None
    if usual.shape in ("9" * 6, "9" * 8):
        return None
    if 1800 < typical < 2200 and not (known % 1).any():
        return Stamps(_from_compact(values * 10_000 + 101), is_local)
    if 10_000 < typical < 80_000:
        account.note("dates are read as spreadsheet serial numbers")
        return Stamps(_as_times(np.round((values.clip(-1e9, 1e9) - _SERIAL_OF_1970) * 86_400) * SECOND), is_local)
    if are_epochs(np.array([typical])):
        account.note("dates are read as Unix time")
        stamps = Stamps(_from_epochs(values, typical), is_local)
        is_local[:] = stamps.are_days
        return stamps
    return None


def _from_compact(numbers: Floats | Integers) -> Integers:
    times = np.empty(numbers.size, np.int64)
    from_compact_dates(np.nan_to_num(numbers).clip(0, 10**9).astype(np.int64), times)
    return times


def _from_epochs(values: Floats, typical: float) -> Integers:
    """Each value has its own unit, since exchanges have changed theirs in mid-history."""
    usual = _epoch_scales(np.array([typical]))[0]
    if (_epoch_scales(np.array([np.nanmin(values), np.nanmax(values)])) == usual).all():
        return _as_times(values * usual)
    scales = _epoch_scales(values)
    scales[np.isnan(scales) & (values < typical)] = usual  # the years before 1973 have small or negative numbers
    return _as_times(values * scales)


def _epoch_scales(values: Floats) -> Floats:
    """Microseconds per unit of each value, or NaN."""
    scales = np.full(values.size, np.nan)
    for per_second in (1e0, 1e3, 1e6, 1e9):
        seconds = values / per_second
        scales[(seconds >= _EPOCH_SECONDS[0]) & (seconds < _EPOCH_SECONDS[1])] = SECOND / per_second
    return scales


def _as_times(microseconds: Floats) -> Integers:
    implausible = ~(np.abs(microseconds) < 250 * 365 * DAY)
    microseconds[implausible] = NO_DATE
    return np.rint(microseconds, out=microseconds).astype(np.int64)
