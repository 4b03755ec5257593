"""The kernel that takes every rule over a round's ticks, and lists the few things that happen."""

import math

import numpy as np

from app.services.alerts import readings
from app.services.alerts.readings import CALM, NO_LEVEL, TRIGGERED, UNDECIDED
from app.services.ingest import columns as c
from app.store import layout as at
from app.store.alerts import marks
from engine.kernel import Indices, Matrix, Vector, kernel, lean_kernel

# Columns of `rules`, which is in order of id. SETTING is the threshold or factor; RED_ROW is in `red_from`.
ID, KIND, LEVEL, SETTING, COOLDOWN, MAX_AGE, MAX_ARRAY_AGE, RED_ROW, RULE_COLUMNS = range(9)
VAR_BREACH, VOLATILITY_ABOVE, VOLATILITY_JUMP, BACKTEST_RED, STALE, VAR_ABOVE, SUSPECT_TICK = range(7)

# Columns of `events`: the symbol, the rule's id, what happened, the rule's new mark, the tick, and a reading's numbers.
OWNER, RULE, WHAT, STANDING, FIRED_AT, SEQ, TIME, VALUE, BOUND, THIRD, EVENT_COLUMNS = range(11)
FIRED, CLEARED, LEVEL_LOST, LEVEL_FOUND, FORGOTTEN = map(float, range(5))  # numba compiles anew for each literal int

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
    record_starts: Indices,
    record_ends: Indices,
    runs: Indices,
    after: Matrix,
    measured: Matrix,
    happened: Matrix,
    now: float,
    events: Matrix,
) -> int:
    """List each symbol's events in order, and return their count. If it exceeds the rows, call again with more.

    Symbol i is watched by the rules of group 0, which watch all, and by those of groups[i]. Group g is the rows
    members[starts[g]:starts[g + 1]] of `rules`. `measured` and `happened` are the round's readings and events.
    Nothing but `events` is changed.
    """
    first_run, next_run = _chain_runs(runs, groups.size)
    memory = np.zeros((rules.shape[0], marks.MARK_WORDS))
    count = 0
    for owner in range(groups.size):
        run = first_run[owner]
        if run == _NONE:
            continue
        record = words[record_starts[owner] : record_ends[owner]]
        _, marks_start = at.part_starts(record)
        stored, earlier_count = record[marks_start:], count
        count = _recall(stored, rules, last_id, now, memory, events, count)
        while run != _NONE:
            for group in (np.int64(0), groups[owner]):
                rows = members[starts[group] : starts[group + 1]]
                count = _scan_run(
                    rules, red_from, rows, memory, runs, after, measured, happened, run, now, events, count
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
    runs: Indices,
    after: Matrix,
    measured: Matrix,
    happened: Matrix,
    run: int,
    now: float,
    events: Matrix,
    count: int,
) -> int:
    """Take these rows of `rules` over one run of new ticks."""
    volatility, previous = math.sqrt(after[run, at.VARIANCE]), math.sqrt(measured[run, c.PREVIOUS_VARIANCE])
    age, eventful = now - after[run, at.TIME], runs[run, c.EVENTS_END] > runs[run, c.FIRST_EVENT]
    for row in rows:
        if age > rules[row, MAX_ARRAY_AGE if runs[run, c.APPLIED] > 1 else MAX_AGE]:
            continue
        kind, setting, standing = rules[row, KIND], rules[row, SETTING], memory[row, marks.STANDING]
        verdict, value, bound, third = CALM, math.nan, math.nan, math.nan
        tick = after[run, at.SEQ], after[run, at.TIME]
        if kind == VOLATILITY_ABOVE:
            verdict, value, bound, third = readings.read_above(volatility, setting)
        elif kind == VOLATILITY_JUMP:
            verdict, value, bound, third = readings.read_jump(volatility, previous, setting, standing)
        elif kind == SUSPECT_TICK:
            for event in happened[runs[run, c.FIRST_EVENT] : runs[run, c.EVENTS_END]]:
                if event[c.WHAT] == c.SUSPECT:
                    tick, numbers = (event[c.SEQ], event[c.TIME]), (event[c.VALUE], event[c.BOUND], event[c.COUNT])
                    count = _react(rules, memory, row, TRIGGERED, tick, numbers, now, events, count)
        elif kind != STALE:
            place = readings.place_of_level(after, run, rules[row, LEVEL])
            if place == _NONE:
                verdict = NO_LEVEL
            elif kind == BACKTEST_RED:
                red_row = int(rules[row, RED_ROW])
                verdict, value, bound, third = readings.read_red(measured, run, place, red_from, red_row)
            elif kind == VAR_ABOVE:
                value_at_risk = after[run, at.RISK + at.RISK_WORDS * place + at.VALUE_AT_RISK]
                verdict, value, bound, third = readings.read_above(value_at_risk, setting)
            elif eventful:
                found, third = readings.find_breach(happened, runs[run], place, measured[run, c.TALLIES + 2 * place])
                if found != _NONE:
                    verdict, value, bound = TRIGGERED, happened[found, c.VALUE], happened[found, c.BOUND]
                    tick = happened[found, c.SEQ], happened[found, c.TIME]
        if verdict != UNDECIDED and (verdict != CALM or standing != marks.QUIET):
            count = _react(rules, memory, row, verdict, tick, (value, bound, third), now, events, count)
    return count


@kernel
def _chain_runs(runs: Indices, symbols: int) -> tuple[Indices, Indices]:
    """Each symbol's first run with new ticks, and each such run's next."""
    first_run, next_run = np.full(symbols, _NONE), np.full(runs.shape[0], _NONE)
    for run in range(runs.shape[0] - 1, -1, -1):
        if runs[run, c.APPLIED]:
            next_run[run] = first_run[runs[run, c.OWNER]]
            first_run[runs[run, c.OWNER]] = run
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
        standing = (
            bound if kind == VOLATILITY_JUMP else marks.QUIET if kind in (VAR_BREACH, SUSPECT_TICK) else marks.FIRING
        )
        fired_at = now if cooldown else 0.0
        count = _emit(events, count, FIRED, rule, (standing, fired_at), tick, numbers)
    memory[row, marks.STANDING], memory[row, marks.FIRED_AT] = standing, fired_at
    return count


@lean_kernel
def _emit(
    events: Matrix,
    count: int,
    what: float,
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
