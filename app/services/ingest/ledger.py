"""The kernels that apply runs of ticks to their symbols' records, and lay out the entries to commit."""

import math

from app.services.ingest import columns as c
from app.services.ingest.checks import check
from app.store import layout as at
from app.store import log
from app.store.entries import Bits, pack
from app.store.plan import COUNT, MODE, NAMES_RECORD, REPLACES, REST, ROW_HEAD, TOKEN
from engine.kernel import Indices, Matrix, Vector, lean_kernel
from engine.online import cadence, chain, forecaster, open_bar
from engine.online.durations import AUTO

SCRATCH_WORDS = log.SCRATCH_WORDS + open_bar.TICK_SIZE


@lean_kernel
def apply_runs(
    words: Vector,
    zones: Vector,
    books: Indices,
    runs: Indices,
    values: Vector,
    times: Vector,
    measures: Matrix,
    known: Matrix,
    tape: Matrix,
    now: float,
    packed: Matrix,
    packed_bits: Bits,
    after: Matrix,
    readings: Matrix,
    events: Matrix,
    scratch: Vector,
) -> None:
    """Apply each run in order. `after` gets the first words of the symbol's latest entry after each.

    A row of `packed`, of which `packed_bits` is a view, is an entry's size in words and then the entry.
    """
    tick, count = scratch[log.SCRATCH_WORDS :], 0
    for index in range(runs.shape[0]):
        run = runs[index]
        book = books[run[c.OWNER]]
        record = words[book[c.RECORD_START] : book[c.RECORD_END]]
        run[c.FIRST_EVENT] = run[c.EVENTS_END] = count
        if record.size == 0:
            run[c.VERDICT] = c.NO_RECORD
            continue
        entry, (state, _) = record[at.LATEST : at.WINDOWS], at.part_starts(record)
        undecided = record[state + chain.CADENCE + cadence.BAR] == AUTO
        run[c.VERDICT] = check(run, book, record, values, times, measures, known, tape)
        end = run[c.FIRST_VALUE] + run[c.SIZE]
        for element in range(end - run[c.APPLIED], end):
            _read_tick(values, times, measures, element, run[c.PRICED] != 0, tick)
            flags, untouched = int(entry[at.FLAGS]), entry[at.SEQ] < book[c.TAPE_SEQ]
            opened = log.enter(record, zones, times[element], run[c.PRICED] != 0)
            if untouched:
                book[c.REPLACES] = not (opened or flags & at.VOID)
            elif opened:
                _push(entry, book, packed, packed_bits)
            log.take(record, zones, tick, entry[at.SEQ] + 1.0, opened, now, scratch)
            run[c.BARS] += opened or not run[c.BARS]
            before = 0 if opened else flags
            if (before ^ int(entry[at.FLAGS])) >> at.CROSSED_SHIFT or before >> at.CAUSE_SHIFT:
                _note_events(record, before, run, events)
        count = run[c.EVENTS_END]
        if undecided and record[state + chain.CADENCE + cadence.BAR] != AUTO:
            record[at.UNSAVED] = at.MOST_UNSAVED  # a replay sees too little of this bar to decide alike
        for column in range(after.shape[1]):
            after[index, column] = entry[column]
        if readings.shape[0]:
            _read_for_rules(record, readings[index])
    for owner in range(books.shape[0]):
        book = books[owner]
        if book[c.RECORD_END] and words[book[c.RECORD_START] + at.LATEST + at.SEQ] >= book[c.TAPE_SEQ]:
            _push(words[book[c.RECORD_START] + at.LATEST :], book, packed, packed_bits)


@lean_kernel
def lay_plan(books: Indices, named: Indices, packed: Bits, tokens: Bits, plan: Vector, bits: Bits) -> int:
    """Write the commit's plan for the symbols with new entries, and give its length. `bits` is a view of `plan`.

    `named` says which symbols have a checkpoint. Each token becomes the one that will follow the commit.
    """
    end = 0
    for owner in range(books.shape[0]):
        book = books[owner]
        pushed, size, head = book[c.PUSHED], book[c.RING_SIZE], end
        if not pushed:
            continue
        bits[head + TOKEN] = tokens[owner]
        plan[head + MODE] = REPLACES * book[c.REPLACES] + NAMES_RECORD * named[owner]
        plan[head + COUNT] = min(pushed, size)
        end, rest = end + ROW_HEAD, 0
        for number in range(max(pushed - size, 0), pushed):
            row = packed[book[c.RING_START] + number % size]
            length = int(row[0])
            plan[end] = at.WORD * length
            for index in range(1, length + 1):
                bits[end + index] = row[index]
            end += length + 1
            rest = rest or end
        plan[head + REST], tokens[owner] = at.WORD * (end - rest), bits[end - 1]
    return end


@lean_kernel
def _read_tick(values: Vector, times: Vector, measures: Matrix, element: int, priced: bool, tick: Vector) -> None:
    tick[open_bar.TICK_TIME] = times[element]
    tick[open_bar.TICK_RETURN] = math.nan if priced else values[element]
    tick[open_bar.TICK_PRICE] = values[element] if priced else math.nan
    if measures.shape[1]:
        tick[open_bar.TICK_HIGH], tick[open_bar.TICK_LOW] = measures[c.HIGHS, element], measures[c.LOWS, element]
        tick[open_bar.TICK_VARIANCE] = measures[c.REALIZED_VARIANCES, element]


@lean_kernel
def _push(entry: Vector, book: Indices, packed: Matrix, bits: Bits) -> None:
    row = book[c.RING_START] + book[c.PUSHED] % book[c.RING_SIZE]
    bits[row, 0] = pack(entry, packed[row, 1:], bits[row, 1:])
    book[c.PUSHED] += 1


@lean_kernel
def _note_events(record: Vector, before: int, run: Indices, events: Matrix) -> None:
    """Note the levels that the latest tick is its bar's first to cross, and whether it is suspect.

    `before` holds the flags of the bar's tick before it. A suspect tick that the run itself supersedes is withdrawn.
    """
    entry = record[at.LATEST : at.WINDOWS]
    flags = int(entry[at.FLAGS])
    for place in range(at.MAX_LEVELS):
        if (flags & ~before) >> at.CROSSED_SHIFT + place & 1:
            row = _find_event(run, events, place, -1)
            limit = record[at.WINDOWS + at.WINDOW_WORDS * place + at.LIMIT] * math.sqrt(entry[at.GAP_SCALE])
            count = events[row, c.COUNT] + 1.0 if row < run[c.EVENTS_END] else 1.0
            _write_event(run, events, row, entry, (float(place), count, entry[at.RETURN], limit))
    cause, row = flags >> at.CAUSE_SHIFT & 0xFF, _find_event(run, events, c.SUSPECT, run[c.BARS])
    noted, room = row < run[c.EVENTS_END], row - run[c.FIRST_EVENT] < c.MOST_SUSPECTS
    if cause and (noted or (room and not before >> at.CAUSE_SHIFT)):
        value = entry[at.PRICE if flags & at.PRICED else at.RETURN]
        _write_event(run, events, row, entry, (float(c.SUSPECT), float(cause), value, entry[at.RATIO]))
    elif noted and row == run[c.EVENTS_END] - 1:
        run[c.EVENTS_END] = row
    elif noted:
        events[row, c.WHAT] = c.WITHDRAWN


@lean_kernel
def _find_event(run: Indices, events: Matrix, what: int, bar: int) -> int:
    """The run's event of this kind, in this bar or with -1 in any; or else the next free row."""
    for row in range(run[c.FIRST_EVENT], run[c.EVENTS_END]):
        if events[row, c.WHAT] == what and (bar < 0 or events[row, c.BAR_NUMBER] == bar):
            return row
    return run[c.EVENTS_END]


@lean_kernel
def _write_event(run: Indices, events: Matrix, row: int, entry: Vector, facts: tuple[float, ...]) -> None:
    events[row, c.WHAT], events[row, c.COUNT], events[row, c.VALUE], events[row, c.BOUND] = facts
    events[row, c.SEQ], events[row, c.TIME], events[row, c.BAR_NUMBER] = entry[at.SEQ], entry[at.TIME], run[c.BARS]
    run[c.EVENTS_END] = max(run[c.EVENTS_END], row + 1)


@lean_kernel
def _read_for_rules(record: Vector, reading: Vector) -> None:
    state, marks = at.part_starts(record)
    pattern = forecaster.next_factor(record[state + chain.FORECASTER : marks])
    reading[c.PREVIOUS_VARIANCE] = record[state + chain.PLAIN] * pattern
    for level in range((state - at.WINDOWS) // at.WINDOW_WORDS):
        reading[c.TALLIES + 2 * level] = record[at.WINDOWS + at.WINDOW_WORDS * level + at.OBSERVED]
        reading[c.TALLIES + 2 * level + 1] = record[at.WINDOWS + at.WINDOW_WORDS * level + at.BREACHES]
