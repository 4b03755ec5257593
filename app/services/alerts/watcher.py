"""The observer that adds alerts, and what rules must remember, to the commit of the ticks that caused them."""

import asyncio
import secrets
import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from app.services.alerts import scan
from app.services.alerts.rules import Rule, Rulebook, RuleSet
from app.services.alerts.scan import BOUND, FIRED_AT, OWNER, RULE, SEQ, STANDING, THIRD, TIME, VALUE, WHAT
from app.services.alerts.table import RuleTable, Runs
from app.services.ingest.round import Round
from app.services.ingest.service import trial_round
from app.services.symbols.warnings import suspect_warning
from app.store.alerts.log import AlertLog, Facts
from app.store.alerts.marks import QUIET, Mark, decode_marks, encode_marks
from app.store.keys import Keys
from engine.kernel import Vector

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
        if not table.source.last_number:
            return
        if not round_.rules_stamp:
            # A failover lost it, or the lane was down when the rules were made. The round conflicts, and is redone.
            return await self._rulebook.store.stamp_lane(lane, secrets.token_hex(8))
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
        by_owner: dict[int, list[Event]] = defaultdict(list)
        for event in table.events(Runs.of(round_), now).tolist():
            by_owner[int(event[OWNER])].append(event)
        alerted = False
        for owner, events in by_owner.items():
            symbol = round_.batch.symbols[owner]
            alerts, changes = outcome(table, symbol, events, now)
            if changes and not np.array_equal(marks := marked(stored := round_.marks(owner), changes), stored):
                round_.replace_marks(owner, marks)
            if alerts:
                alerted = True
                round_.effects.append((owner, self._log.posting(symbol, alerts)))
        return alerted


def compile_kernels() -> None:
    RuleTable(_NO_RULES).events(Runs.of(trial_round()), 0.0)


def outcome(table: RuleTable, subject: str, events: list[Event], now: float) -> tuple[list[Facts], dict[float, Mark]]:
    """The alerts of one symbol's or portfolio's events, and the rules' new marks."""
    alerts, changes = [], {}
    for event in events:
        number, what, mark = event[RULE], event[WHAT], (event[STANDING], event[FIRED_AT])
        if mark != _NO_MARK or what != scan.FIRED:
            changes[number] = mark
        if what != scan.FORGOTTEN:
            alerts.append(_alert(table.by_number[number], subject, event, now))
    return alerts, changes


def marked(stored: Vector, changes: dict[float, Mark]) -> Vector:
    return encode_marks({rule: mark for rule, mark in (decode_marks(stored) | changes).items() if mark != _NO_MARK})


def _alert(rule: Rule, symbol: str, event: Event, now: float) -> Facts:
    what, value, bound, third = event[WHAT], event[VALUE], event[BOUND], event[THIRD]
    firing = what in (scan.FIRED, scan.LEVEL_LOST)
    facts = rule.alert("firing" if firing else "cleared", symbol, int(event[SEQ]), event[TIME], now)
    if what in (scan.LEVEL_LOST, scan.LEVEL_FOUND):
        facts |= {"kind": "level_missing", "level": rule.level}
    elif rule.kind == "var_breach":
        facts |= {
            "level": rule.level,
            "pnl" if rule.portfolios else "return": value,
            "value_at_risk": bound,
            "breaches": int(third),
        }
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
