"""How a file's series lines up with a symbol's stored ticks, and so which of its rows are new."""

import math
from dataclasses import dataclass, field

import numpy as np

from app.files.errors import counted
from app.files.series import SECOND, Floats, Mask, Series, show_time
from app.services.imports.pairing import Pairs, Stored, agree, is_void, pair_by_time, sent_values
from app.services.imports.restating import correction, restate
from app.services.symbols.corrections import Correction
from app.store import layout as at
from app.store.symbols import Snapshot
from engine.online.transforms import TRANSFORMS, return_between

_LEAP_SIGMAS = 10
_SURE_ROWS = 3
_MOST_OFFSETS = 1000


@dataclass
class Overlap:
    """The rows from `first_new` on are new. Of those before, `left_out` are not stored, and cannot be put in.

    `differs` is set where some row has another value in the store, and `conflict` says why the new rows may not follow
    on from the stored ones; `is_correctable` if corrections would settle it. `revision` is set where the row before
    `first_new` finishes the last stored bar.
    """

    first_new: int = 0
    left_out: int = 0
    differs: bool = False
    conflict: str | None = None
    is_correctable: bool = False
    revision: Correction | None = None
    corrections: list[Correction] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_overlap(series: Series, snapshot: Snapshot | None, correct: bool = False) -> Overlap:
    """Line the rows up by their times where both sides have them, and otherwise by their values.

    With `correct`, the rows that differ become `corrections`.
    """
    if snapshot is None or is_void(snapshot.entries).all():
        return Overlap()
    stored = Stored.of(snapshot, series)
    if series.times is not None and not np.isnan(stored.times).all():
        return _by_time(series, series.times / SECOND, stored, snapshot, correct)
    expired = int(snapshot.entries[0, at.FIRST_SEQ]) - 1
    overlap = _by_value(series, sent_values(snapshot.entries, series), expired)
    return _by_value(series, stored.values, expired) if overlap.conflict else overlap


def _by_time(series: Series, seconds: Floats, stored: Stored, snapshot: Snapshot, correct: bool) -> Overlap:
    timed, pairs = np.flatnonzero(~np.isnan(stored.times)), pair_by_time(series, seconds, stored)
    has_last = pairs.ticks.size > 0 and pairs.ticks[-1] == timed[-1]
    first_new = int(pairs.rows[-1]) + 1 if has_last else int(np.searchsorted(seconds, stored.times[timed[-1]], "right"))
    voided = snapshot.entries[is_void(snapshot.entries)]
    was_voided = np.isin(seconds, voided[:, at.TIME]) & np.isin(series.values, sent_values(voided, series))
    first_new += int(np.logical_and.accumulate(was_voided[first_new:]).sum())
    absent = ~(pairs.covered | was_voided)[:first_new]
    earlier = np.count_nonzero(absent[: np.searchsorted(seconds, stored.times[timed[0]])])
    overlap = Overlap(first_new, int(absent.sum() - min(earlier, stored.entries[timed[0], at.FIRST_SEQ] - 1)))
    if pairs.rows.size:
        _compare(series, stored, pairs, snapshot, overlap, correct)
    untimed = stored.values[timed[-1] + 1 :]
    if untimed.size:
        _skip_untimed(series, untimed, overlap)
    elif overlap.conflict is None and first_new < seconds.size and not has_last:
        _check_join(series, stored, snapshot, overlap)
    return overlap


def _compare(series: Series, stored: Stored, pairs: Pairs, snapshot: Snapshot, overlap: Overlap, correct: bool) -> None:
    """Settle what is to be done about the rows that differ from the ticks that they stand for."""
    values, held = series.values[pairs.rows], stored.values[pairs.ticks]
    row, tick = int(pairs.rows[-1]), int(pairs.ticks[-1])
    was_sent, is_equal = agree(series, values, stored.sent[pairs.ticks]), agree(series, values, held)
    if series.kind == "returns":
        is_equal |= was_sent & np.isnan(stored.entries[pairs.ticks, at.FIXED_RETURN])
    # A bar's last trade is seldom quite its published close.
    is_near = ~_are_leaps(series, held, values, snapshot)
    agrees = is_equal | was_sent | (~pairs.is_exact & is_near)
    follows_on = agrees[-2] if agrees.size > 1 else is_near[-1]
    is_open = tick == stored.values.size - 1 and row == overlap.first_new - 1
    is_outdated = row == series.values.size - 1 and (
        not is_open or (series.times is not None and series.times[row] / SECOND < stored.times[tick])
    )
    overlap.differs = not is_equal.all()
    if (
        is_open
        and not is_outdated
        and follows_on
        and (_has_new_range(series, row, stored) if was_sent[-1] else not is_equal[-1])
    ):
        overlap.revision = correction(series, row, stored, tick)
        is_equal[-1] = agrees[-1] = True
    elif is_outdated and follows_on and is_near[-1]:
        agrees[-1] = True  # the file's own last bar was unfinished
        is_equal[-1] |= is_open
    wrong = np.flatnonzero(~is_equal)
    if not wrong.size:
        return
    is_correctable = _keep_step(pairs)
    if correct and is_correctable:
        overlap.corrections, overlap.warnings = restate(series, stored, pairs, wrong)
        return
    difference = (
        f"{wrong.size:,} of the {counted(values.size, 'row')} that overlap differ from what is stored:"
        f" {series.place(pairs.rows[wrong[-1]])} has {values[wrong[-1]]:.10g}, not {held[wrong[-1]]:.10g}"
    )
    if not is_correctable:
        difference += ", and the file's rows are of another period than the stored ticks"
    # Where the latest rows agree, the first new return is true whatever went before.
    if agrees[-1] and (agrees.mean() >= 0.5 or agrees[-_SURE_ROWS:].all()):
        remedy = ", unless conflicts are set to correct" if is_correctable else ""
        overlap.warnings.append(f"{difference}; the stored values stay{remedy}")
    else:
        overlap.conflict, overlap.is_correctable = difference, is_correctable


def _keep_step(pairs: Pairs) -> bool:
    """Whether rows and ticks are of one period. Neither months nor minutes can correct days."""
    ticks, rows = pairs.ticks[-1] - pairs.ticks[0] + 1, pairs.covered[pairs.rows[0] : pairs.rows[-1] + 1]
    return bool(pairs.ticks.size > 0.6 * ticks and rows.mean() > 0.6)


def _has_new_range(series: Series, row: int, stored: Stored) -> bool:
    """Whether the last bar went on to a new high or low, and closed where it stood."""
    entry = stored.entries[-1]
    if series.highs is None or series.lows is None or not math.isnan(entry[at.FIXED_PRICE]):
        return False
    edges, held = np.array([series.highs[row], series.lows[row]]), entry[[at.HIGH, at.LOW]]
    return bool(np.isfinite(edges + held).all() and not agree(series, edges, held).all())


def _are_leaps(series: Series, old: Floats, new: Floats, snapshot: Snapshot) -> Mask:
    """Whether values lie too far apart to be of one bar. In the warm-up, the file's own moves set the scale."""
    is_relative = series.kind == "prices" and snapshot.record.transform != "diff"
    volatility = math.sqrt(snapshot.record.latest[at.VARIANCE])
    with np.errstate(all="ignore"):
        if math.isnan(volatility):
            steps = np.diff(np.log(series.values) if is_relative else series.values)
            volatility = float(np.abs(steps).mean()) if steps.size else 0.01 * is_relative
        return ~(np.abs(np.log(new / old) if is_relative else new - old) <= _LEAP_SIGMAS * volatility)


def _skip_untimed(series: Series, untimed: Floats, overlap: Overlap) -> None:
    """Ticks that came without a time after the last dated one must be the file's next rows."""
    following = series.values[overlap.first_new :][: untimed.size]
    if agree(series, following, untimed[: following.size]).all():
        overlap.first_new += following.size
    else:
        cause = (
            f"the symbol ends in {counted(untimed.size, 'tick')} with no time, which the file's next rows do not match"
        )
        overlap.conflict, overlap.is_correctable = overlap.conflict or cause, False


def _check_join(series: Series, stored: Stored, snapshot: Snapshot, overlap: Overlap) -> None:
    """The file lacks the last stored tick, so nothing shows that its first new row is on the same footing."""
    price, first = float(stored.values[-1]), overlap.first_new
    last = show_time(round(stored.times[-1] * SECOND), series.timezone)
    join = f"from the stored tick of {last} to {series.place(first)}"
    move = 0.0
    if series.kind == "returns":
        move = float(np.median(np.abs(series.values[first:])))
    elif not math.isnan(price):
        move = return_between(price, series.values[first], TRANSFORMS.index(snapshot.record.transform))
        join += f" (price {price:.10g} to {series.values[first]:.10g})"
    if abs(move) > _LEAP_SIGMAS * math.sqrt(snapshot.record.latest[at.VARIANCE]):
        what = "its returns are" if series.kind == "returns" else f"the step {join} is"
        overlap.conflict = f"the file lacks the last stored tick, and {what} over {_LEAP_SIGMAS} times the volatility"
    else:
        overlap.warnings.append(f"the file lacks the last stored tick, so nothing confirms the step {join}")


def _by_value(series: Series, stored: Floats, expired: int) -> Overlap:
    """Slide the file along the stored values, and take the longest stretch on which they agree throughout."""
    values = series.values
    # Under offset d, row i is kept tick i + d. The file that began the symbol has the offset -expired.
    later = np.flatnonzero(agree(series, values[:1], stored))
    earlier = -np.flatnonzero(agree(series, values, stored[:1]))
    offsets = np.concatenate([earlier, later])
    lengths = np.minimum(values.size + offsets, stored.size) - np.maximum(offsets, 0)
    for index in np.lexsort((offsets != -expired, -lengths))[:_MOST_OFFSETS].tolist():
        offset, length = int(offsets[index]), int(lengths[index])
        start, before = max(offset, 0), max(-offset, 0)
        shared = values[before : before + length]
        is_sure = length >= _SURE_ROWS or offset == -expired or (start + length == stored.size and shared.any())
        if is_sure and agree(series, shared, stored[start : start + length]).all():
            return Overlap(before + length, max(before - expired, 0))
    return Overlap(conflict="there are no dates to go by, and the file's values do not line up with the stored ones")
