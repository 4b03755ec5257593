"""The sweep for `stale` rules. Every replica runs it, and a compare-and-set lets only one of them fire."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

from app.problems import Problem
from app.services.alerts.rules import Rule, Rulebook
from app.store import layout as at
from app.store.alerts.log import AlertLog
from app.store.alerts.marks import FIRING, decode_marks, encode_marks
from app.store.record import Record
from app.store.symbols import SymbolStore

_STEP_SECONDS = 0.25
_PAGE = 200
_WRITES_AT_ONCE = 8
# The sweep is paced, to leave most of the process to ticks.
_CHECKS_A_SECOND = 5_000
_NAMES_A_SECOND = 50_000


class StaleSweep:
    """Reads a symbol only when it could have gone stale. Its next tick clears the alert, in the tick's own commit.

    A named symbol that does not exist has no record to hold a mark, so its alert is a note in the log.
    """

    def __init__(self, store: SymbolStore, rulebook: Rulebook, log: AlertLog, on_alerts: Callable[[], None]) -> None:
        self._store = store
        self._rulebook = rulebook
        self._log = log
        self._on_alerts = on_alerts
        self._take_rules([])

    async def run(self) -> None:
        while True:
            if self._outdated():
                self._take_rules(self._rulebook.known.of_kind("stale"))
            if self._of_all and time.time() >= self._next_listing:
                await self._list_symbols()
            now = time.time()
            due = [symbol for symbol, moment in self._due.items() if moment <= now]
            for start in range(0, len(due), _PAGE):
                if not self._outdated():
                    await self._check(due[start : start + _PAGE])
            await asyncio.sleep(_STEP_SECONDS)

    def _outdated(self) -> bool:
        return self._rulebook.known.of_kind("stale") != self._rules

    def _take_rules(self, rules: list[Rule]) -> None:
        self._rules = rules
        self._of_all = [rule for rule in rules if not rule.named]
        self._naming: dict[str, list[Rule]] = defaultdict(list)
        for rule in rules:
            for symbol in rule.named:
                self._naming[symbol].append(rule)
        self._due = dict.fromkeys(self._naming, 0.0)
        self._maybe_noted = set(self._naming)
        self._next_listing = 0.0

    async def _list_symbols(self) -> None:
        """A symbol that is made after this cannot be stale before the next listing."""
        now, names = time.time(), await self._store.all_names()
        self._due = dict.fromkeys(names, 0.0) | self._due
        self._next_listing = now + max(min(map(_patience, self._of_all)), len(names) / _NAMES_A_SECOND)

    async def _check(self, symbols: list[str]) -> None:
        now = time.time()
        records = await self._store.records(symbols)
        await self._clear_notes(records)
        overdue = []
        for symbol in symbols:
            record = records.get(symbol)
            if isinstance(record, Record) and (rules := self._review(symbol, record, now)):
                overdue.append((symbol, record, rules))
            elif isinstance(record, Problem):
                self._due[symbol] = now + min(map(_patience, self._rules_of(symbol)))
        absent = [symbol for symbol in symbols if symbol not in records]
        if overdue or absent:
            await self._rulebook.refresh()  # a rule that has just been deleted must not fire
            if self._outdated():
                return
        for start in range(0, len(overdue), _WRITES_AT_ONCE):
            await asyncio.gather(*(self._fire(*case, now) for case in overdue[start : start + _WRITES_AT_ONCE]))
        await self._check_absent(absent, now)
        await asyncio.sleep(len(symbols) / _CHECKS_A_SECOND)

    def _rules_of(self, symbol: str) -> list[Rule]:
        return [*self._of_all, *self._naming.get(symbol, ())]

    def _review(self, symbol: str, record: Record, now: float) -> list[Rule]:
        """The rules that must fire. If there are none, the symbol's next check is set."""
        received = float(record.latest[at.RECEIVED])
        since = record.created if math.isnan(received) else received
        marks = decode_marks(record.marks)
        overdue, due = [], math.inf
        for rule in self._rules_of(symbol):
            # A rule that is firing could clear now, and be due again a whole period later.
            moment = (now if float(rule.id) in marks else since) + _patience(rule)
            due = min(due, moment)
            if moment <= now:
                overdue.append(rule)
        self._due[symbol] = due
        return overdue

    async def _fire(self, symbol: str, record: Record, rules: list[Rule], now: float) -> None:
        """The symbol stays due, so the next sweep sees whether this, a tick or another replica came first."""
        if record.partial:
            whole = (await self._store.records([symbol], whole=True)).get(symbol)
            if not isinstance(whole, Record) or whole.digest != record.digest:
                return
            record = whole
        record.marks = encode_marks(decode_marks(record.marks) | {float(rule.id): (FIRING, 0.0) for rule in rules})
        tick = record.seq, float(record.latest[at.TIME])
        alerts = [rule.alert("firing", symbol, *tick, now) | {"seconds": rule.seconds} for rule in rules]
        self._on_alerts()
        with suppress(Problem):
            await self._store.replace(symbol, record, [self._log.posting(symbol, alerts)])

    async def _check_absent(self, symbols: list[str], now: float) -> None:
        for symbol in symbols:
            if symbol not in self._naming:
                del self._due[symbol]
        pairs = {_note(rule, symbol): (rule, symbol) for symbol in symbols for rule in self._naming.get(symbol, ())}
        standing = await self._log.standing(list(pairs))
        for note, (rule, symbol) in pairs.items():
            self._maybe_noted.add(symbol)
            if note not in standing and now >= rule.created_at + _patience(rule):
                await self._log.announce(note, [rule.alert("firing", symbol, 0, None, now) | {"seconds": rule.seconds}])
        for _, symbol in pairs.values():
            self._due[symbol] = now + 1.0

    async def _clear_notes(self, records: dict[str, Record | Problem]) -> None:
        """Clear the alerts of symbols that did not exist, and have now had a tick."""
        seqs = {symbol: record.seq for symbol, record in records.items() if isinstance(record, Record) and record.seq}
        ticked = self._maybe_noted.intersection(seqs)
        pairs = {_note(rule, symbol): (rule, symbol) for symbol in ticked for rule in self._naming[symbol]}
        for note in await self._log.standing(list(pairs)):
            rule, symbol = pairs[note]
            alert = rule.alert("cleared", symbol, seqs[symbol], None, time.time())
            await self._log.withdraw(note, [alert | {"seconds": rule.seconds}])
        self._maybe_noted -= ticked


def _patience(rule: Rule) -> float:
    return rule.seconds or math.inf


def _note(rule: Rule, symbol: str) -> str:
    return f"absent:{rule.id}:{symbol}"
