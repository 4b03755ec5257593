"""What an import is to do to one symbol, worked out before anything changes."""

import math
from dataclasses import dataclass, replace
from typing import Any

from app.files.errors import FileError, counted
from app.files.options import UTC, OnConflict, Transform
from app.files.series import DAY, SECOND, Series, utc_offset
from app.services.imports.alignment import Overlap, find_overlap
from app.services.imports.problems import file_problem
from app.services.ingest.ticks import Ticks
from app.services.symbols.specs import spec_of, versions
from app.services.symbols.switching import Change
from app.store import layout as at
from app.store.symbols import Snapshot
from engine.inputs import MAX_RETURN, as_returns
from engine.online import cadence, chain
from engine.online.durations import AUTO, NONE


@dataclass(frozen=True)
class Wishes:
    """The settings that an import gives its symbols, where not None, and what it does about a conflict."""

    transform: Transform | None = None
    bar: str | None = None
    timezone: str | None = None
    on_conflict: OnConflict | None = None


@dataclass
class Plan:
    """What to do for one series, as the symbol stood at `seq`. `change` is made first, on a new symbol if `anew`.

    With `resends`, the row before the new ones goes as a tick too, which revises the open bar.
    """

    series: Series
    overlap: Overlap
    seq: int
    latest: list[float] | None
    change: Change | None = None
    anew: bool = False
    resends: bool = False

    def ticks(self) -> Ticks:
        series, new = self.series, slice(self.overlap.first_new - self.resends, None)
        times = None if series.times is None else (series.times[new] / SECOND).tolist()
        measures = [
            None if part is None else part[new].tolist()
            for part in (series.highs, series.lows, series.realized_variances)
        ]
        return Ticks.run(
            series.symbol, series.values[new].tolist(), series.kind == "prices", self.seq + 1, times, measures
        )


def make_plan(series: Series, snapshot: Snapshot | None, wishes: Wishes) -> Plan:
    """A plan whose overlap still has a `conflict` must not be carried out."""
    present: Any = snapshot.record.transform if snapshot else "log"
    _check_values(series, wishes.transform or present)
    change = Change(transform=wishes.transform, bar=wishes.bar, timezone=wishes.timezone)
    if snapshot is None:
        return Plan(series, Overlap(), 0, None, None if change == Change() else change)
    record, dated = snapshot.record, _dated_as_stored(series, snapshot)
    feed, latest = change.feed(record.feed), record.latest.tolist()
    overlap = find_overlap(dated, snapshot, wishes.on_conflict == "correct")
    if wishes.on_conflict == "replace" and (overlap.conflict or overlap.left_out or overlap.differs):
        same_scale = (feed.transform, feed.bar) == (present, record.feed.bar)
        spec = replace(spec_of(versions(snapshot)[-1]), from_seq=1) if same_scale else None
        settings = Change(spec, record.levels, refit=snapshot.profile.get("refit"), **vars(feed))
        return Plan(series, Overlap(), 0, latest, settings, anew=True)
    if overlap.conflict and wishes.on_conflict == "append":
        overlap.warnings.append(f"{overlap.conflict}; the first return that was added may be false")
        overlap.conflict = None
    if overlap.left_out:
        overlap.warnings.append(
            f"{counted(overlap.left_out, 'row')} from before the last stored tick could not be added; "
            "replacing the symbol would take them in"
        )
    for name, value in vars(feed).items():
        if record.seq and value != (old := getattr(record.feed, name)):
            overlap.warnings.append(f"the symbol's {name} was changed from {old} to {value}")
    resends = overlap.revision is not None and feed == record.feed and _tick_would_revise(dated, overlap, snapshot)
    corrections = overlap.corrections + ([overlap.revision] if overlap.revision and not resends else [])
    if corrections:
        change = replace(change, corrections=corrections, basis=record)
    return Plan(
        dated, overlap, record.seq, latest, change if corrections or feed != record.feed else None, False, resends
    )


def _check_values(series: Series, transform: Transform) -> None:
    """Refuse now what the tick path would refuse, when other symbols of the file might be in already."""
    try:
        as_returns(series.returns(transform), f"the returns of {series.symbol!r}")
        if series.realized_variances is not None and (series.realized_variances > MAX_RETURN**2).any():
            raise ValueError(f"a realised variance of {series.symbol!r} is over {MAX_RETURN**2:g}")
    except FileError as error:
        raise file_problem(error) from None
    except ValueError as error:
        raise file_problem(FileError(str(error))) from None


def _dated_as_stored(series: Series, snapshot: Snapshot) -> Series:
    """A symbol whose days are stamped at midnight UTC goes on so, though it has since been given a zone."""
    stamps = snapshot.entries[-5:, at.TIME]
    if series.times is None or series.timezone == UTC or not stamps.size or (stamps % (DAY // SECOND) != 0).any():
        return series
    if any((time + utc_offset(time, series.timezone)) % DAY for time in series.times[-2:].tolist()):
        return series
    noons = series.times + utc_offset(series.times[-1], series.timezone) + DAY // 2
    return replace(series, times=noons // DAY * DAY, timezone=UTC)


def _tick_would_revise(series: Series, overlap: Overlap, snapshot: Snapshot) -> bool:
    """Whether the row, sent as a tick, would supersede the open bar's close. Otherwise it takes a correction."""
    record = snapshot.record
    if series.times is None or series.kind != "prices" or not math.isnan(snapshot.entries[-1, at.FIXED_PRICE]):
        return False
    time, bar = series.times[overlap.first_new - 1] / SECOND, record.state[chain.CADENCE + cadence.BAR]
    is_same_time = time == record.header[at.CLOCK] == snapshot.entries[-1, at.TIME]
    return bool(is_same_time and (bar > NONE or (bar == AUTO and time % 1.0 == 0.0)))
