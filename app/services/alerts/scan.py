"""The kernel that takes every rule over a round's ticks, and lists the few things that happen."""

import math

import numpy as np

from app.services.alerts import readings
from app.services.alerts.readings import CALM, NO_LEVEL, TRIGGERED, UNDECIDED, lean_kernel
from app.services.ingest import ledger
from app.store import layout as at
from app.store.alerts import marks
from engine.kernel import Indices, Matrix, Vector, kernel

# Columns of `rules`, which is in order of id. SETTING is the level, threshold or factor; RED_ROW is in `red_from`.
ID, KIND, SETTING, COOLDOWN, MAX_AGE, MAX_ARRAY_AGE, RED_ROW, RULE_COLUMNS = range(8)
VAR_BREACH, VOLATILITY_ABOVE, VOLATILITY_JUMP, BACKTEST_RED, STALE = range(5)

# Columns of `events`: the symbol, the rule's id, what happened, the rule's new mark, the tick, and a reading's numbers.
OWNER, RULE, WHAT, STANDING, FIRED_AT, SEQ, TIME, VALUE, BOUND, THIRD, EVENT_COLUMNS = range(11)
FIRED, CLEARED, LEVEL_LOST, LEVEL_FOUND, FORGOTTEN = range(5)

Tick = tuple[float, float]  # SEQ and TIME
Numbers = tuple[float, float, float]  # VALUE, BOUND and THIRD

_NONE = -1


@kernel
def scan(
    rules: Matrix,
    red_from: Matrix,
    last_id: int,
    members: Indices,
    starts: Indices,
    groups: Indices,
    words: Vector,
    bounds: Indices,
    runs: Indices,
    before: Matrix,
    after: Matrix,
    tallies: Matrix,
    now: float,
    events: Matrix,
) -> int:
    """List each symbol's events in order, and return their count. If it exceeds the rows, call again with more.

    Symbol i is watched by the rules of group 0, which watch all, and by those of groups[i]. Group g is the rows
    members[starts[g]:starts[g + 1]] of `rules`. Nothing but `events` is changed.
    """
    first_run, next_run = _chain_runs(runs, groups.size)
    memory = np.zeros((rules.shape[0], marks.MARK_WORDS))
    count = 0
    for owner in range(groups.size):
        run = first_run[owner]
        if run == _NONE:
            continue
        record = words[bounds[owner] : bounds[owner + 1]]
        _, _, marks_start = at.part_starts(record)
        stored, earlier_count = record[marks_start:], count
        count = _recall(stored, rules, last_id, now, memory, events, count)
        while run != _NONE:
            ticks = runs[run, ledger.APPLIED]
            for group in (np.int64(0), groups[owner]):
                rows = members[starts[group] : starts[group + 1]]
                count = _scan_run(
                    rules, red_from, rows, memory, record, before, after, tallies, run, ticks, now, events, count
                )
            run = next_run[run]
        for event in range(earlier_count, min(count, events.shape[0])):
            events[event, OWNER] = owner
        if stored.size or count > earlier_count:
            memory.fill(0.0)
    return count


@lean_kernel
def _scan_run(
    rules: Matrix,
    red_from: Matrix,
    rows: Indices,
    memory: Matrix,
    record: Vector,
    before: Matrix,
    after: Matrix,
    tallies: Matrix,
    run: int,
    ticks: int,
    now: float,
    events: Matrix,
    count: int,
) -> int:
    """Take these rows of `rules` over one run of so many new ticks."""
    volatility, previous = math.sqrt(after[run, at.VARIANCE]), math.sqrt(before[run, at.VARIANCE])
    age = now - after[run, at.TIME]
    for row in rows:
        if age > rules[row, MAX_ARRAY_AGE if ticks > 1 else MAX_AGE]:
            continue
        kind, setting, standing = rules[row, KIND], rules[row, SETTING], memory[row, marks.STANDING]
        verdict, value, bound, third, earlier = CALM, math.nan, math.nan, math.nan, 0
        if kind == VOLATILITY_ABOVE:
            verdict, value, bound, third = readings.read_above(volatility, setting)
        elif kind == VOLATILITY_JUMP:
            verdict, value, bound, third = readings.read_jump(volatility, previous, setting, standing)
        elif kind != STALE:
            place = readings.place_of_level(after, run, setting)
            if place == _NONE:
                verdict = NO_LEVEL
            elif kind == BACKTEST_RED:
                verdict, value, bound, third = readings.read_red(
                    tallies, run, place, red_from, int(rules[row, RED_ROW])
                )
            else:
                verdict, value, bound, third = readings.read_breach(before, after, run, place)
                if ticks > 1:
                    breaches, earlier = readings.breaches_within(record, place, after[run, at.SEQ], ticks)
                    if breaches:
                        verdict, third = TRIGGERED, float(breaches)
        if verdict != UNDECIDED and (verdict != CALM or standing != marks.QUIET):
            tick = after[run, at.SEQ] - earlier, math.nan if earlier else after[run, at.TIME]
            count = _react(rules, memory, row, verdict, tick, (value, bound, third), now, events, count)
    return count


@kernel
def _chain_runs(runs: Indices, symbols: int) -> tuple[Indices, Indices]:
    """Each symbol's first run with new ticks, and each such run's next."""
    first_run, next_run = np.full(symbols, _NONE), np.full(runs.shape[0], _NONE)
    for run in range(runs.shape[0] - 1, -1, -1):
        if runs[run, ledger.APPLIED]:
            next_run[run] = first_run[runs[run, ledger.OWNER]]
            first_run[runs[run, ledger.OWNER]] = run
    return first_run, next_run


@lean_kernel
def _recall(stored: Vector, rules: Matrix, last_id: int, now: float, memory: Matrix, events: Matrix, count: int) -> int:
    """Put a symbol's marks into `memory`, and forget those of deleted rules and of cool-downs that are over."""
    for mark in range(0, stored.size, marks.MARK_WORDS):
        rule, standing, fired_at = (
            stored[mark + marks.RULE],
            stored[mark + marks.STANDING],
            stored[mark + marks.FIRED_AT],
        )
        row = _row_of(rules, rule)
        if row != _NONE and (standing != marks.QUIET or now < fired_at + rules[row, COOLDOWN]):
            memory[row, marks.STANDING], memory[row, marks.FIRED_AT] = standing, fired_at
        elif rule <= last_id:  # a later rule is not deleted, only not yet known here
            count = _emit(events, count, FORGOTTEN, rule, (marks.QUIET, 0.0), (0.0, 0.0), (0.0, 0.0, 0.0))
    return count


@lean_kernel
def _row_of(rules: Matrix, rule: float) -> int:
    low, high = 0, rules.shape[0]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rules[middle, ID] < rule else (low, middle)
    return low if low < rules.shape[0] and rules[low, ID] == rule else _NONE


@lean_kernel
def _react(
    rules: Matrix,
    memory: Matrix,
    row: int,
    verdict: int,
    tick: Tick,
    numbers: Numbers,
    now: float,
    events: Matrix,
    count: int,
) -> int:
    """Move a rule's mark on by a reading. A crossing in the cool-down fires when that is over, if it still holds."""
    rule, kind, cooldown = rules[row, ID], rules[row, KIND], rules[row, COOLDOWN]
    _, bound, _ = numbers
    standing, fired_at = memory[row, marks.STANDING], memory[row, marks.FIRED_AT]
    if (verdict == NO_LEVEL) != (standing == marks.LEVEL_MISSING):
        what, standing = (LEVEL_LOST, marks.LEVEL_MISSING) if verdict == NO_LEVEL else (LEVEL_FOUND, marks.QUIET)
        count = _emit(events, count, what, rule, (standing, fired_at), tick, numbers)
    if verdict == CALM and standing > marks.QUIET:
        standing = marks.QUIET
        count = _emit(events, count, CLEARED, rule, (standing, fired_at), tick, numbers)
    armed = standing == marks.QUIET or kind == VOLATILITY_JUMP
    if verdict == TRIGGERED and armed and (cooldown == 0.0 or now >= fired_at + cooldown):
        standing = marks.QUIET if kind == VAR_BREACH else bound if kind == VOLATILITY_JUMP else marks.FIRING
        fired_at = now if cooldown else 0.0
        count = _emit(events, count, FIRED, rule, (standing, fired_at), tick, numbers)
    memory[row, marks.STANDING], memory[row, marks.FIRED_AT] = standing, fired_at
    return count


@kernel(inline="always")
def _emit(
    events: Matrix,
    count: int,
    what: int,
    rule: float,
    mark: marks.Mark,
    tick: Tick,
    numbers: Numbers,
) -> int:
    if count < events.shape[0]:
        events[count, WHAT], events[count, RULE] = what, rule
        events[count, STANDING], events[count, FIRED_AT] = mark
        events[count, SEQ], events[count, TIME] = tick
        events[count, VALUE], events[count, BOUND], events[count, THIRD] = numbers
    return count + 1
