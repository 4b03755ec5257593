"""The kernels that put numbers and dates together from digits, by the plan of each cell's shape."""

import numpy as np

from app.files.series import DAY, SECOND
from app.files.tables.scanning import ZERO, Bytes, Offsets
from engine.kernel import Indices, Vector, kernel

NO_DATE = np.iinfo(np.int64).min

SIGN, POWER, EXPONENT_SIGN, MANTISSA, EXPONENT, DIGITS = range(6)
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_FULL = 10**17
"""A mantissa this large has 18 digits, more than a float holds, and takes no further ones."""

YEAR, MONTH, DAY_OF_MONTH, HOUR, MINUTE, SECONDS, FRACTION, ZONE_HOUR, ZONE_MINUTE, FIELDS = range(10)
OFFSET, LENGTH, CONSTANT = range(3)
NOON, ZONE_SIGN, FRACTION_SCALE = range(3)
NO_NOON = -1

_FIRST_YEAR, _LAST_YEAR = 1600, 2199
MONTH_STARTS = np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)


@kernel
def _halves(value: float) -> tuple[float, float]:
    """Two floats of 26 bits that add up to a value, so that their products are exact (Dekker, 1971)."""
    scaled = value * 134_217_729.0
    high = scaled - (scaled - value)
    return high, value - high


@kernel
def _quotient(whole: int, divisor: float) -> float:
    """whole / divisor, rounded once even where `whole` has more bits than a float."""
    rounded = float(whole)
    estimate = rounded / divisor
    if whole <= 2**53:
        return estimate
    (a, b), (c, d) = _halves(estimate), _halves(divisor)
    product = estimate * divisor
    error = ((a * c - product) + a * d + b * c) + b * d
    return estimate + ((rounded - product) - error + (whole - np.int64(rounded))) / divisor


@kernel
def assemble_numbers(data: Bytes, begins: Offsets, codes: Offsets, plans: Indices, values: Vector) -> None:
    """value = SIGN · mantissa · 10^(POWER + EXPONENT_SIGN · exponent), or NaN if that cannot be rounded exactly here.

    `plans[code]` holds those, the counts of MANTISSA and EXPONENT digits, and from DIGITS on the digits' offsets.
    """
    for index in range(begins.size):
        code, begin = codes[index], begins[index]
        whole, exponent, power = 0, 0, plans[code, POWER]
        exponent_start = DIGITS + plans[code, MANTISSA]
        for place in range(DIGITS, exponent_start):
            if whole < _FULL:
                whole = whole * 10 + (data[np.uint64(begin + plans[code, np.uint64(place)])] - ZERO)
            else:
                power += 1
        for place in range(exponent_start, exponent_start + plans[code, EXPONENT]):
            exponent = exponent * 10 + (data[begin + plans[code, place]] - ZERO)
        power += plans[code, EXPONENT_SIGN] * exponent
        if not plans[code, SIGN] or abs(power) >= _EXACT_POWERS.size or (power > 0 and whole > 2**53):
            values[index] = np.nan
        elif power > 0:
            values[index] = plans[code, SIGN] * whole * _EXACT_POWERS[power]
        else:
            values[index] = plans[code, SIGN] * _quotient(whole, _EXACT_POWERS[-power])


@kernel
def civil_day(year: int, month: int, day: int) -> int:
    """Days since 1970, or NO_DATE if there is no such date."""
    if year < _FIRST_YEAR or year > _LAST_YEAR or month < 1 or month > 12 or day < 1:
        return NO_DATE
    index = (year - _FIRST_YEAR) * 12 + month - 1
    days = MONTH_STARTS[index] + day - 1
    return days if days < MONTH_STARTS[index + 1] else NO_DATE


@kernel
def from_compact_dates(numbers: Indices, times: Indices) -> None:
    """Microseconds since 1970 for each number such as 20240131, or NO_DATE."""
    for index in range(numbers.size):
        days = civil_day(numbers[index] // 10_000, numbers[index] // 100 % 100, numbers[index] % 100)
        times[index] = NO_DATE if days == NO_DATE else days * DAY


@kernel
def assemble_times(
    data: Bytes, begins: Offsets, codes: Offsets, plans: Indices, clocks: Indices, last_year: int, times: Indices
) -> None:
    """Microseconds since 1970 UTC for each cell, or NO_DATE.

    `plans[code, field]` gives a field's digits by OFFSET and LENGTH, or else its CONSTANT. `clocks[code]` gives the
    hour that 12 stands for (NOON), ZONE_SIGN and FRACTION_SCALE. A two-digit year is no later than `last_year`.
    """
    fields = np.empty(FIELDS, np.int64)
    for index in range(begins.size):
        code = codes[index]
        for field in range(FIELDS):
            value, at = plans[code, field, CONSTANT], begins[index] + plans[code, field, OFFSET]
            for place in range(plans[code, field, LENGTH]):
                value = value * 10 + (data[np.uint64(at + place)] - ZERO)
            fields[field] = value
        year, hour = fields[YEAR], fields[HOUR]
        if plans[code, YEAR, LENGTH] <= 2:
            year = last_year - (last_year - year) % 100
        days = civil_day(year, fields[MONTH], fields[DAY_OF_MONTH])
        if days == NO_DATE or hour > 24 or fields[MINUTE] > 59 or fields[SECONDS] > 60:
            times[index] = NO_DATE
            continue
        if clocks[code, NOON] != NO_NOON and hour <= 12:
            hour = hour % 12 + clocks[code, NOON]
        local = ((hour * 60 + fields[MINUTE]) * 60 + fields[SECONDS]) * SECOND
        local += fields[FRACTION] * clocks[code, FRACTION_SCALE]
        zone = (fields[ZONE_HOUR] * 60 + fields[ZONE_MINUTE]) * 60 * SECOND * clocks[code, ZONE_SIGN]
        times[index] = days * DAY + local - zone
