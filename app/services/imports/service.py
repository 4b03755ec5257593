"""Loading a price file into symbols, so that each of its rows becomes a tick exactly once."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from app.files.errors import FileError, FileTooLarge, counted
from app.files.options import OnConflict, ReadOptions, Transform
from app.files.reader import read_bytes
from app.files.series import SECOND, Reading, Series
from app.problems import Problem, overloaded, symbol_limit, too_large
from app.services.imports.alignment import Overlap, find_overlap
from app.services.ingest.ticks import Ticks
from app.services.symbols.forecasts import Document, forecast
from app.services.symbols.specs import spec_of, versions
from app.services.symbols.switching import Change
from app.services.times import format_time
from app.services.wiring import Services
from app.store.symbols import Snapshot
from engine.inputs import as_returns

MOST_WAITING = 16
_ATTEMPTS = 20
_BATCH_SYMBOLS, _BATCH_ROWS = 32, 100_000
_RACE_LOST = ("seq-reused", "seq-gap", "time-out-of-order")


@dataclass
class _Plan:
    """What to do for one series, as the symbol stood at `seq`. `change` is made first, on a new symbol if `anew`."""

    series: Series
    overlap: Overlap
    seq: int
    latest: list[float] | None
    change: Change | None = None
    anew: bool = False


class Imports:
    """Files are parsed one at a time, in a thread, which bounds their memory and leaves the event loop free."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._parser = asyncio.Lock()
        self._waiting = 0

    async def read(self, data: bytes, filename: str, options: ReadOptions) -> Reading:
        if self._waiting >= MOST_WAITING:
            raise overloaded(f"{MOST_WAITING} files are waiting to be read already.")
        self._waiting += 1
        try:
            async with self._parser:
                return await asyncio.to_thread(
                    read_bytes, data, filename, options, self._services.settings.max_body_bytes
                )
        except FileError as error:
            raise file_problem(error) from None
        finally:
            self._waiting -= 1

    async def load(self, reading: Reading, transform: Transform | None, on_conflict: OnConflict | None) -> Document:
        """Add each series' new rows. All are checked before any is changed, and a second try is always safe."""
        plans: list[_Plan] = []
        for batch in _batches(reading.series):
            plans += await asyncio.gather(
                *(self._plan(series, transform, on_conflict) for series in reading.series[batch])
            )
        created = sum(plan.latest is None for plan in plans)
        if created and await self._services.store.count() + created > self._services.settings.max_symbols:
            raise symbol_limit(self._services.settings.max_symbols)
        results: list[Document] = []
        for batch in _batches(reading.series):
            results += await asyncio.gather(*(self._carry_out(plan, transform, on_conflict) for plan in plans[batch]))
        return {"notes": reading.notes, "warnings": reading.warnings, "symbols": results}

    async def _plan(self, series: Series, transform: Transform | None, on_conflict: OnConflict | None) -> _Plan:
        if series.values.size > self._services.settings.max_array:
            limit = self._services.settings.max_array
            raise too_large(f"{series.symbol!r} has {series.values.size:,} rows, and the limit is {limit:,}.")
        snapshot = await self._services.store.snapshot(series.symbol, replicated=True)
        return await asyncio.to_thread(_make_plan, series, snapshot, transform, on_conflict)

    async def _carry_out(self, plan: _Plan, transform: Transform | None, on_conflict: OnConflict | None) -> Document:
        """Push the new rows under their seq. If another writer got in first, line the file up again."""
        series, added, replaced = plan.series, 0, False
        for _ in range(_ATTEMPTS):
            if plan.anew:
                replaced |= await self._services.store.delete(series.symbol)
            if plan.change is not None:
                plan.latest = (await self._services.switching.apply(series.symbol, plan.change)).record.latest.tolist()
            new = series.values.size - plan.overlap.first_new
            if not new:
                return _result(plan, added, replaced)
            outcomes = await self._services.ingest.push(await asyncio.to_thread(_ticks, plan))
            if (problem := outcomes.problems.get(0)) is None:
                added += int(outcomes.applied[0])
                if outcomes.applied[0] == new:
                    plan.latest = outcomes.entries[0].tolist()
                    return _result(plan, added, replaced)
            elif problem.kind not in _RACE_LOST:
                raise problem
            earlier, plan = plan, await self._plan(series, transform, on_conflict)
            if problem is not None and problem.kind == "time-out-of-order" and plan.seq == earlier.seq:
                raise problem
        raise overloaded(f"Other writers kept changing {series.symbol!r}. Import the file again.")


def file_problem(error: FileError) -> Problem:
    """`option` names the query parameter that settles the problem, and `choices` holds values for it."""
    if isinstance(error, FileTooLarge):
        return too_large(_sentence(str(error)))
    if error.option is None:
        return Problem(422, "unreadable-file", _sentence(str(error)))
    return _with_remedy(422, "ambiguous-file", error)


def _with_remedy(status: int, kind: str, error: FileError, **extra: Any) -> Problem:
    detail = _sentence(str(error))
    errors = [{"pointer": f"/query/{error.option}", "detail": detail}]
    remedy: dict[str, Any] = {"cause": error.cause, "option": error.option, "choices": error.choices}
    return Problem(status, kind, detail, errors=errors, **remedy, **extra)


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _make_plan(
    series: Series, snapshot: Snapshot | None, transform: Transform | None, on_conflict: OnConflict | None
) -> _Plan:
    record = snapshot and snapshot.record
    present: Any = record.transform if record else "log"
    transform = transform or present
    _check_values(series, transform)
    overlap = find_overlap(series, snapshot)
    if snapshot and on_conflict == "replace" and (overlap.conflict or overlap.left_out or overlap.differs):
        spec = replace(spec_of(versions(snapshot)[-1]), from_seq=1) if transform == present else None
        settings = Change(spec, snapshot.record.levels, transform, snapshot.profile.get("refit"))
        return _Plan(series, Overlap(), 0, snapshot.record.latest.tolist(), settings, anew=True)
    if overlap.conflict and on_conflict is None:
        cause = (
            f"{series.symbol!r} was not imported, since {overlap.conflict} (replace starts the symbol anew from the "
            "file; append adds the new rows as they are, at the risk of one false return)"
        )
        error = FileError(cause, "on_conflict", ["replace", "append"])
        raise _with_remedy(409, "import-conflict", error, symbol=series.symbol)
    if overlap.conflict:
        overlap.warnings.append(f"{overlap.conflict}; the first return that was added may be false")
    if overlap.left_out:
        overlap.warnings.append(
            f"{counted(overlap.left_out, 'row')} from before the last stored tick could not be added; "
            "replacing the symbol would take them in"
        )
    change = Change(transform=transform) if transform != present else None
    if change and record and record.seq:
        overlap.warnings.append(f"the symbol's transform was changed from {present} to {transform}")
    return _Plan(series, overlap, record.seq if record else 0, record.latest.tolist() if record else None, change)


def _check_values(series: Series, transform: Transform) -> None:
    """Refuse now what the tick path would refuse, when other symbols of the file might be in already."""
    try:
        as_returns(series.returns(transform), f"the returns of {series.symbol!r}")
    except FileError as error:
        raise file_problem(error) from None
    except ValueError as error:
        raise file_problem(FileError(str(error))) from None


def _ticks(plan: _Plan) -> Ticks:
    series, new = plan.series, slice(plan.overlap.first_new, None)
    times = None if series.times is None else (series.times[new] / SECOND).tolist()
    return Ticks.run(series.symbol, series.values[new].tolist(), series.kind == "prices", plan.seq + 1, times)


def _batches(series: list[Series]) -> Iterator[slice]:
    """Stretches of the series that are few and short enough to go in at the same time."""
    start = rows = 0
    for index, one in enumerate(series):
        if index > start and (index - start >= _BATCH_SYMBOLS or rows + one.values.size > _BATCH_ROWS):
            yield slice(start, index)
            start, rows = index, 0
        rows += one.values.size
    yield slice(start, None)


def _result(plan: _Plan, added: int, replaced: bool) -> Document:
    series = plan.series
    first, last = (
        {
            "time": None if series.times is None else format_time(series.times[index] / SECOND),
            "value": float(series.values[index]),
        }
        for index in (0, -1)
    )
    return {
        "symbol": series.symbol,
        "column": series.column,
        "kind": series.kind,
        "first": first,
        "last": last,
        "rows": series.values.size,
        "added": added,
        "already_there": max(series.values.size - added - plan.overlap.left_out, 0),
        "left_out": plan.overlap.left_out,
        "replaced": replaced,
        "warnings": plan.overlap.warnings,
        "forecast": plan.latest and forecast(series.symbol, plan.latest, duplicate=not added),
    }
