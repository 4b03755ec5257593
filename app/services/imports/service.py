"""Loading a price file into symbols, so that each of its rows becomes a tick exactly once."""

import asyncio
from collections import Counter
from collections.abc import Iterator

from app.files.errors import FileError
from app.files.options import Clock, ReadOptions
from app.files.reader import read_bytes
from app.files.series import SECOND, Reading, Series
from app.problems import Problem, overloaded, symbol_limit, too_large
from app.services.imports.plans import Plan, Wishes, make_plan
from app.services.imports.problems import conflict_problem, file_problem
from app.services.symbols.forecasts import Document, forecast, suspect_event
from app.services.times import format_time
from app.services.wiring import Services
from app.store.record import Record
from engine.online.chain import bar_in_force
from engine.online.durations import DAY, NONE, parse_bar

MOST_WAITING = 16
_ATTEMPTS = 20
_BATCH_SYMBOLS, _BATCH_ROWS = 32, 100_000
_MOST_SUSPECTS = 5
_LOOKUP_SECONDS = 60
_RACE_LOST = ("seq-reused", "seq-gap", "time-out-of-order")
_TICKS_MOVED_ON = ("tick-superseded", "tick-expired", "unknown-tick", "symbol-changed")


class Imports:
    """Files are parsed one at a time, in a thread, which bounds their memory and leaves the event loop free."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._parser = asyncio.Lock()
        self._waiting = 0

    async def read(self, data: bytes, filename: str, options: ReadOptions, bar: str | None) -> Reading:
        """The file's series, each read by the zone and the bar of its symbol."""
        if self._waiting >= MOST_WAITING:
            raise overloaded(f"{MOST_WAITING} files are waiting to be read already.")
        loop, settings, seen = asyncio.get_running_loop(), self._services.settings, set()

        def clock_of(symbol: str) -> Clock:
            seen.add(symbol)
            if len(seen) > settings.max_symbols:
                raise symbol_limit(settings.max_symbols)
            return asyncio.run_coroutine_threadsafe(self._clock(symbol, bar), loop).result(_LOOKUP_SECONDS)

        self._waiting += 1
        try:
            async with self._parser:
                limit = settings.max_body_bytes
                return await asyncio.to_thread(read_bytes, data, filename, options, limit, clock_of=clock_of)
        except FileError as error:
            raise file_problem(error) from None
        finally:
            self._waiting -= 1

    async def load(self, reading: Reading, wishes: Wishes) -> Document:
        """Add each series' new rows. All are checked before any is changed, and a second try is always safe."""
        plans: list[Plan] = []
        for batch in _batches(reading.series):
            plans += await asyncio.gather(*(self._plan(series, wishes) for series in reading.series[batch]))
        if conflicts := {plan.series.symbol: plan.overlap for plan in plans if plan.overlap.conflict}:
            raise conflict_problem(conflicts, len(plans))
        created = sum(plan.latest is None for plan in plans)
        if created and await self._services.store.count() + created > self._services.settings.max_symbols:
            raise symbol_limit(self._services.settings.max_symbols)
        results: list[Document] = []
        for batch in _batches(reading.series):
            results += await asyncio.gather(*(self._carry_out(plan, wishes) for plan in plans[batch]))
        return {"notes": reading.notes, "warnings": reading.warnings, "symbols": results}

    async def _clock(self, symbol: str, bar: str | None) -> Clock:
        """Days that a symbol found by itself are no reason to take two closes of one date for trades."""
        record, settings = (await self._services.store.records([symbol])).get(symbol), self._services.settings
        if not isinstance(record, Record):
            return Clock(settings.timezone, parse_bar(bar or settings.bar) > NONE)
        found = parse_bar(bar_in_force(record.state) or "none") if bar in (None, "auto") else NONE
        return Clock(record.timezone, parse_bar(bar or record.feed.bar) > NONE or NONE < found < DAY)

    async def _plan(self, series: Series, wishes: Wishes) -> Plan:
        if series.values.size > self._services.settings.max_array:
            limit = self._services.settings.max_array
            raise too_large(f"{series.symbol!r} has {series.values.size:,} rows, and the limit is {limit:,}.")
        snapshot = await self._services.store.snapshot(series.symbol, replicated=True)
        return await asyncio.to_thread(make_plan, series, snapshot, wishes)

    async def _carry_out(self, plan: Plan, wishes: Wishes) -> Document:
        """If another writer gets in first, line the file up again."""
        series, done = plan.series, Counter[str]()
        for _ in range(_ATTEMPTS):
            lost = None
            try:
                if await self._switch(plan, done) and await self._push(plan, done):
                    return _result(plan, done)
            except Problem as problem:
                if problem.kind not in _RACE_LOST:
                    raise
                lost = problem
            earlier, plan = plan, await self._plan(series, wishes)
            if lost is not None and lost.kind == "time-out-of-order" and plan.seq == earlier.seq:
                raise lost
            if plan.overlap.conflict:
                raise conflict_problem({series.symbol: plan.overlap}, 1)
        raise overloaded(f"Other writers kept changing {series.symbol!r}. Import the file again.")

    async def _switch(self, plan: Plan, done: Counter[str]) -> bool:
        """Change the settings and correct the ticks, in one step. False if those ticks are no longer as they were."""
        if plan.anew:
            done["replaced"] += await self._services.store.delete(plan.series.symbol)
        if plan.change is None:
            return True
        try:
            plan.latest = (await self._services.switching.apply(plan.series.symbol, plan.change)).record.latest.tolist()
        except Problem as problem:
            if problem.kind in _TICKS_MOVED_ON:
                return False
            raise
        done["corrected"] += sum((fix.price, fix.ret) != (None, None) for fix in plan.overlap.corrections)
        done["revised"] += plan.overlap.revision is not None and not plan.resends
        return True

    async def _push(self, plan: Plan, done: Counter[str]) -> bool:
        """Send the new rows under their seq. False if some of those were taken already."""
        count = plan.series.values.size - plan.overlap.first_new + plan.resends
        if not count:
            return True
        outcomes = await self._services.ingest.push(await asyncio.to_thread(plan.ticks))
        if problem := outcomes.problems.get(0):
            raise problem
        applied = int(outcomes.applied[0])
        revised = plan.resends and applied == count
        done.update(added=applied - revised, revised=int(revised))
        plan.latest = outcomes.entries[0].tolist()
        suspects = outcomes.suspects.get(0, [])[:_MOST_SUSPECTS]
        plan.overlap.warnings += [str(suspect_event(plan.series.symbol, event)["detail"]) for event in suspects]
        return applied == count


def _batches(series: list[Series]) -> Iterator[slice]:
    """Stretches of the series that are few and short enough to go in at the same time."""
    start = rows = 0
    for index, one in enumerate(series):
        if index > start and (index - start >= _BATCH_SYMBOLS or rows + one.values.size > _BATCH_ROWS):
            yield slice(start, index)
            start, rows = index, 0
        rows += one.values.size
    yield slice(start, None)


def _result(plan: Plan, done: Counter[str]) -> Document:
    series, changed = plan.series, done["added"] + done["revised"] + done["corrected"]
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
        "added": done["added"],
        "revised": done["revised"],
        "corrected": done["corrected"],
        "already_there": max(series.values.size - changed - plan.overlap.left_out, 0),
        "left_out": plan.overlap.left_out,
        "replaced": done["replaced"] > 0,
        "warnings": plan.overlap.warnings,
        "forecast": plan.latest and forecast(series.symbol, plan.latest, duplicate=not changed),
    }
