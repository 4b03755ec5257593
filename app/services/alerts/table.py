"""The rules that ticks can set off, laid out for the kernel."""

import functools
import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from app.services.alerts import scan
from app.services.alerts.rules import Rule, RuleSet
from app.services.ingest.round import Round
from app.store import layout as at
from engine.kernel import Indices, Matrix, Vector
from engine.risk.coverage import zone_cutoffs

HISTORY_AGE = 7 * 86_400.0
"""An array whose last tick is dated longer ago than this is history, unless the rule has a `max_age`."""

_KINDS = {
    "var_breach": scan.VAR_BREACH,
    "volatility_above": scan.VOLATILITY_ABOVE,
    "volatility_jump": scan.VOLATILITY_JUMP,
    "backtest_red": scan.BACKTEST_RED,
    "stale": scan.STALE,
    "var_above": scan.VAR_ABOVE,
    "suspect_tick": scan.SUSPECT_TICK,
}
_FEWEST_RED = 3  # the Basel cut-off makes a single breach red in a symbol's first ticks
_NOBODY = 1  # the empty group, of symbols that no rule names


class Runs(NamedTuple):
    """What the rules look at, named and laid out as in a `Round`."""

    symbols: list[str]
    words: Vector
    starts: Indices
    ends: Indices
    runs: Indices
    after: Matrix
    readings: Matrix
    events: Matrix

    @classmethod
    def of(cls, round_: Round) -> "Runs":
        batch, results = round_.batch, (round_.after, round_.readings, round_.events)
        return cls(batch.symbols, round_.words, round_.starts, round_.ends, batch.runs, *results)


class RuleTable:
    """Building one can take a while, so do it off the event loop."""

    def __init__(self, source: RuleSet) -> None:
        self.source = source
        rules = [rule for rule in source.by_id.values() if rule.kind in _KINDS]
        self.by_number = {float(rule.id): rule for rule in rules}
        levels = sorted({rule.level for rule in rules if rule.kind == "backtest_red" and rule.level})
        self._red_from = np.array([_red_from(level) for level in levels]).reshape(-1, at.WINDOW + 1)
        self._rules = np.array([_row(rule, levels) for rule in rules]).reshape(-1, scan.RULE_COLUMNS)
        named = defaultdict(list)
        for row, rule in enumerate(rules):
            for symbol in rule.named:
                named[symbol].append(row)
        groups = [[row for row, rule in enumerate(rules) if not rule.named], [], *named.values()]
        self._group_of = {symbol: group for group, symbol in enumerate(named, _NOBODY + 1)}
        self._members = np.fromiter(itertools.chain.from_iterable(groups), np.int64)
        self._starts = np.cumsum([0, *map(len, groups)])

    def events(self, runs: Runs, now: float) -> Matrix:
        """What the runs set off, with the columns that `scan` names."""
        symbols = runs.symbols
        groups = np.fromiter(map(self._group_of.get, symbols, itertools.repeat(_NOBODY)), np.int64, len(symbols))
        room = 2 * len(runs.runs) + 64
        while True:
            events = np.empty((room, scan.EVENT_COLUMNS))
            count = scan.scan(
                self._rules, self._red_from, self.source.last_number, self._members, self._starts, groups,
                runs.words, runs.starts, runs.ends, runs.runs, runs.after, runs.readings, runs.events, now, events,
            )  # fmt: skip
            if count <= room:
                return events[:count]
            room = count


def _row(rule: Rule, red_levels: list[float]) -> Vector:
    row = np.zeros(scan.RULE_COLUMNS)
    row[scan.ID], row[scan.KIND] = float(rule.id), _KINDS[rule.kind]
    row[scan.LEVEL], row[scan.SETTING] = rule.level or 0.0, rule.threshold or rule.factor or 0.0
    row[scan.COOLDOWN] = rule.cooldown or 0.0
    row[scan.MAX_AGE] = rule.max_age or math.inf
    row[scan.MAX_ARRAY_AGE] = rule.max_age or (math.inf if rule.kind in ("stale", "suspect_tick") else HISTORY_AGE)
    if rule.level in red_levels:
        row[scan.RED_ROW] = red_levels.index(rule.level)
    return row


@functools.lru_cache(maxsize=4096)
def _red_from(level: float) -> Vector:
    """The fewest breaches that are red, for each count of observations."""
    return np.array([max(zone_cutoffs(observed, level)[1], _FEWEST_RED) for observed in range(at.WINDOW + 1)], float)
