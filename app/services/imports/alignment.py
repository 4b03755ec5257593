"""How a file's series lines up with a symbol's stored ticks, and so which of its rows are new."""

import math
from dataclasses import dataclass, field

import numpy as np

from app.files.errors import counted
from app.files.series import SECOND, Floats, Integers, Mask, Series, show_time
from app.store import layout as at
from app.store.symbols import Snapshot
from engine.online.transforms import TRANSFORMS, return_between

TOLERANCE = 1e-5
"""Two downloads of one adjusted close can differ by about this share, through rounding alone."""

_LEAP_SIGMAS = 10
_SURE_ROWS = 3
_MOST_OFFSETS = 1000


@dataclass
class Overlap:
    """The rows from `first_new` on are new. Of those before, `left_out` are not stored, and cannot be put in.

    `differs` is set where some row has another value in the store, and `conflict` says why the new rows may not follow
    on from the stored ones.
    """

    first_new: int = 0
    left_out: int = 0
    differs: bool = False
    conflict: str | None = None
    warnings: list[str] = field(default_factory=list)


def find_overlap(series: Series, snapshot: Snapshot | None) -> Overlap:
    """Line the rows up by their times where both sides have them, and otherwise by their values."""
    if snapshot is None or not len(snapshot.entries):
        return Overlap()
    stored = snapshot.entries[:, at.PRICE if series.kind == "prices" else at.RETURN]
    if series.times is None or np.isnan(snapshot.entries[:, at.TIME]).all():
        return _by_value(series, stored, expired=int(snapshot.entries[0, at.SEQ]) - 1)
    return _by_time(series, series.times, stored, snapshot)


def _agree(series: Series, values: Floats, stored: Floats) -> Mask:
    """A first price has no return, so a stored NaN agrees with any return."""
    if series.kind == "prices":
        return np.isclose(values, stored, rtol=TOLERANCE, atol=0.0)
    size = float(np.abs(series.values[:1000]).mean())
    return np.isclose(values, stored, rtol=TOLERANCE, atol=10 * TOLERANCE * size) | np.isnan(stored)


def _by_time(series: Series, times: Integers, stored: Floats, snapshot: Snapshot) -> Overlap:
    timed = np.flatnonzero(~np.isnan(snapshot.entries[:, at.TIME]))
    stored_times, seconds = snapshot.entries[timed, at.TIME], times / SECOND
    rows, ticks = _same_times(seconds, stored_times)
    first_new = int(np.searchsorted(seconds, stored_times[-1], "left"))
    first_new += int(np.count_nonzero(seconds[rows] == stored_times[-1]))
    expired = min(int(np.searchsorted(seconds, stored_times[0], "left")), int(snapshot.entries[0, at.SEQ]) - 1)
    overlap = Overlap(first_new, max(first_new - rows.size - expired - int(timed[0]), 0))
    agrees = _agree(series, series.values[rows], stored[timed[ticks]])
    if not agrees.all():
        overlap.differs, last = True, int(np.flatnonzero(~agrees)[-1])
        difference = (
            f"{np.count_nonzero(~agrees):,} of the {counted(rows.size, 'row')} that overlap differ from what is stored:"
            f" {series.place(rows[last])} has {series.values[rows[last]]:.10g},"
            f" not {stored[timed[ticks[last]]]:.10g}"
        )
        # Where the latest rows agree, the first new return is true whatever went before.
        if agrees[-1] and (agrees.mean() >= 0.5 or agrees[-_SURE_ROWS:].all()):
            overlap.warnings.append(f"{difference}; the stored values stay")
        else:
            overlap.conflict = difference
    untimed = stored[timed[-1] + 1 :]
    if untimed.size:
        _skip_untimed(series, untimed, overlap)
    elif overlap.conflict is None and first_new < times.size and not (ticks.size and ticks[-1] == timed.size - 1):
        _check_join(series, snapshot, overlap)
    return overlap


def _same_times(seconds: Floats, stored: Floats) -> tuple[Integers, Integers]:
    """The positions of the rows and ticks that share a time. Those with one time pair off in order."""
    earlier_twins = np.arange(seconds.size) - np.searchsorted(seconds, seconds)
    ticks = np.searchsorted(stored, seconds) + earlier_twins
    rows = np.flatnonzero(ticks < np.searchsorted(stored, seconds, "right"))
    return rows, ticks[rows]


def _skip_untimed(series: Series, untimed: Floats, overlap: Overlap) -> None:
    """Ticks that came without a time after the last dated one must be the file's next rows."""
    following = series.values[overlap.first_new :][: untimed.size]
    if _agree(series, following, untimed[: following.size]).all():
        overlap.first_new += following.size
    else:
        cause = (
            f"the symbol ends in {counted(untimed.size, 'tick')} with no time, which the file's next rows do not match"
        )
        overlap.conflict = overlap.conflict or cause


def _check_join(series: Series, snapshot: Snapshot, overlap: Overlap) -> None:
    """The file lacks the last stored tick, so nothing shows that its first new row is on the same footing."""
    latest, first = snapshot.entries[-1], overlap.first_new
    last_time = round(latest[at.TIME] * SECOND)
    join = f"from the stored tick of {show_time(last_time)} to {series.place(first)}"
    move = 0.0
    if series.kind == "returns":
        move = float(np.median(np.abs(series.values[first:])))
    elif not math.isnan(latest[at.PRICE]):
        move = return_between(latest[at.PRICE], series.values[first], TRANSFORMS.index(snapshot.record.transform))
        join += f" (price {latest[at.PRICE]:.10g} to {series.values[first]:.10g})"
    if abs(move) > _LEAP_SIGMAS * math.sqrt(snapshot.record.latest[at.VARIANCE]):
        what = "its returns are" if series.kind == "returns" else f"the step {join} is"
        overlap.conflict = f"the file lacks the last stored tick, and {what} over {_LEAP_SIGMAS} times the volatility"
    else:
        overlap.warnings.append(f"the file lacks the last stored tick, so the step {join} counts as one period")


def _by_value(series: Series, stored: Floats, expired: int) -> Overlap:
    """Slide the file along the stored values, and take the longest stretch on which they agree throughout."""
    values = series.values
    # Under offset d, row i is kept tick i + d. The file that began the symbol has the offset -expired.
    later = np.flatnonzero(_agree(series, values[:1], stored))
    earlier = -np.flatnonzero(_agree(series, values, stored[:1]))
    offsets = np.concatenate([earlier, later])
    lengths = np.minimum(values.size + offsets, stored.size) - np.maximum(offsets, 0)
    for index in np.lexsort((offsets != -expired, -lengths))[:_MOST_OFFSETS].tolist():
        offset, length = int(offsets[index]), int(lengths[index])
        start, before = max(offset, 0), max(-offset, 0)
        shared = values[before : before + length]
        is_sure = length >= _SURE_ROWS or offset == -expired or (start + length == stored.size and shared.any())
        if is_sure and _agree(series, shared, stored[start : start + length]).all():
            return Overlap(before + length, max(before - expired, 0))
    return Overlap(conflict="there are no dates to go by, and the file's values do not line up with the stored ones")
