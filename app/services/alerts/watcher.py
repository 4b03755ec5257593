"""The observer that adds alerts, and what rules must remember, to the commit of the ticks that caused them."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from app.services.alerts import scan
from app.services.alerts.rules import Rule, Rulebook, RuleSet
from app.services.alerts.scan import BOUND, FIRED_AT, OWNER, RULE, SEQ, STANDING, THIRD, TIME, VALUE, WHAT
from app.services.alerts.table import RuleTable
from app.services.ingest.round import Round
from app.services.ingest.service import trial_round
from app.services.symbols.warnings import suspect_warning
from app.store.alerts.log import AlertLog, Facts
from app.store.alerts.marks import QUIET, Mark, decode_marks, encode_marks
from app.store.keys import Keys

Event = list[float]

_NO_RULES = RuleSet(None, 0, {})
_NO_MARK = (QUIET, 0.0)
_THREAD_FROM = 2_000_000  # pairs of a run and a rule


class Watcher:
    """`on_alerts` is called when a round is about to commit alerts."""

    def __init__(self, rulebook: Rulebook, log: AlertLog, keys: Keys, on_alerts: Callable[[], None]) -> None:
        self._rulebook = rulebook
        self._log = log
        self._keys = keys
        self._on_alerts = on_alerts
        self._table = RuleTable(_NO_RULES)
        self._stamps: dict[int, bytes] = {}
        self._building = asyncio.Lock()
        self.compiled = asyncio.Event()

    async def observe(self, round_: Round) -> None:
        lane = self._keys.lane(round_.batch.symbols[0])
        if self._stamps.get(lane) != round_.rules_stamp:
            await self.refresh()
            self._stamps[lane] = round_.rules_stamp
        table, now = self._table, time.time()
        if not (table.source.last_number and round_.rules_stamp):
            return
        if len(round_.batch.runs) * len(table.by_number) < _THREAD_FROM:
            alerted = self._apply(table, round_, now)
        else:
            alerted = await asyncio.to_thread(self._apply, table, round_, now)
        if alerted:
            self._on_alerts()

    async def refresh(self) -> None:
        """Take up every change of the rules that was made before this call."""
        async with self._building:
            rules = await self._rulebook.refresh()
            if rules is not self._table.source:
                if rules.last_number:
                    await self.compiled.wait()
                self._table = await asyncio.to_thread(RuleTable, rules)

    async def compile(self) -> None:
        """Ticks wait for this only in a deployment that has had rules."""
        await asyncio.to_thread(compile_kernels)
        self.compiled.set()

    def _apply(self, table: RuleTable, round_: Round, now: float) -> bool:
        """Returns whether there are alerts."""
        alerts: dict[int, list[Facts]] = defaultdict(list)
        changes: dict[int, dict[float, Mark]] = defaultdict(dict)
        for event in table.events(round_, now).tolist():
            owner, number, what, mark = int(event[OWNER]), event[RULE], event[WHAT], (event[STANDING], event[FIRED_AT])
            if mark != _NO_MARK or what != scan.FIRED:
                changes[owner][number] = mark
            if what != scan.FORGOTTEN:
                alerts[owner].append(_alert(table.by_number[number], round_.batch.symbols[owner], event, now))
        for owner, marks in changes.items():
            _remember(round_, owner, marks)
        for owner, raised in alerts.items():
            round_.effects.append((owner, self._log.posting(round_.batch.symbols[owner], raised)))
        return bool(alerts)


def compile_kernels() -> None:
    RuleTable(_NO_RULES).events(trial_round(), 0.0)


def _remember(round_: Round, owner: int, changes: dict[float, Mark]) -> None:
    stored = round_.marks(owner)
    words = encode_marks({rule: mark for rule, mark in (decode_marks(stored) | changes).items() if mark != _NO_MARK})
    if not np.array_equal(words, stored):
        round_.replace_marks(owner, words)


def _alert(rule: Rule, symbol: str, event: Event, now: float) -> Facts:
    what, value, bound, third = event[WHAT], event[VALUE], event[BOUND], event[THIRD]
    firing = what in (scan.FIRED, scan.LEVEL_LOST)
    facts = rule.alert("firing" if firing else "cleared", symbol, int(event[SEQ]), event[TIME], now)
    if what in (scan.LEVEL_LOST, scan.LEVEL_FOUND):
        facts |= {"kind": "level_missing", "level": rule.level}
    elif rule.kind == "var_breach":
        facts |= {"level": rule.level, "return": value, "value_at_risk": bound, "breaches": int(third)}
        facts |= {"side": "short"} if value > 0.0 else {}
    elif rule.kind == "var_above":
        facts |= {"level": rule.level, "value_at_risk": value, "threshold": bound}
    elif rule.kind == "suspect_tick":
        warning = suspect_warning(symbol, int(third), int(event[SEQ]), event[TIME], value, bound)
        facts |= {name: warning[name] for name in ("detail", "cause", "correction")}
    elif rule.kind == "volatility_above":
        facts |= {"volatility": value, "threshold": bound}
    elif rule.kind == "volatility_jump":
        facts |= {"volatility": value, "threshold": bound, "previous_volatility": third}
    elif rule.kind == "backtest_red":
        facts |= {"level": rule.level, "breaches": int(value), "threshold": int(bound), "observations": int(third)}
    else:
        facts["seconds"] = rule.seconds
    return facts
