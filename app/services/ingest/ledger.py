"""The kernel that checks runs of ticks and applies them to their symbols' records.

`tape` holds, for each symbol, the (return, price) of its ticks by seq: the stored ones that some run repeats, then the
new ones. A run is worked out on the tape first, so a refused run leaves its record untouched.
"""

import math

from app.store import layout as at
from engine.kernel import Indices, Matrix, Vector, kernel
from engine.online.stream import admissible, risk, step, variance

# Columns of `runs`: five inputs, then the verdict, the element that it concerns, and the count of new ticks.
OWNER, FIRST_VALUE, SIZE, PRICED, FIRST_SEQ, VERDICT, ELEMENT, APPLIED, RUN_COLUMNS = range(9)
# Columns of `books`, a row for each symbol.
RECORD_START, RECORD_END, TAPE_START, TAPE_FIRST_SEQ, HISTORY_END, BOOK_COLUMNS = range(6)
TAPE_RETURN, TAPE_PRICE = range(2)

ACCEPTED, NO_RECORD, SEQ_GAP, SEQ_REUSED, TIME_EARLIER, PRICE_NOT_POSITIVE, RETURN_TOO_LARGE, PRICE_LOST = range(8)


@kernel
def apply_runs(
    words: Vector,
    books: Indices,
    runs: Indices,
    values: Vector,
    times: Vector,
    tape: Matrix,
    history: Vector,
    history_limit: int,
    now: float,
    before: Matrix,
    after: Matrix,
    tallies: Matrix,
) -> None:
    """Apply each run in order, writing its last `history_limit` entries to `history`.

    For each run, `after` gets the symbol's latest entry. If any tick was new, `before` gets the entry that preceded
    the last one, and `tallies` the (observed, breaches) of each level's window.
    """
    measures = tallies[runs.shape[0]]  # a spare row, as scratch space
    for index in range(runs.shape[0]):
        run = runs[index]
        book = books[run[OWNER]]
        record = words[book[RECORD_START] : book[RECORD_END]]
        if record.size == 0:
            run[VERDICT] = NO_RECORD
            continue
        windows_start, state_start, marks_start = at.part_starts(record)
        entry = record[at.LATEST : windows_start]
        windows = record[windows_start:state_start]
        state = record[state_start:marks_start]
        span = slice(run[FIRST_VALUE], run[FIRST_VALUE] + run[SIZE])
        origin = book[TAPE_START] - book[TAPE_FIRST_SEQ]  # tape[origin + seq] is the tick numbered seq

        run[VERDICT] = _check(run, values[span], times[span], record, state, tape, origin, book[TAPE_FIRST_SEQ])
        for left in range(run[APPLIED], 0, -1):
            if left == 1:
                _copy(entry, before[index])
            row = tape[origin + int(entry[at.SEQ]) + 1]
            _take(entry, windows, state, row[TAPE_RETURN], row[TAPE_PRICE], times[span.stop - left], measures)
            if not math.isnan(entry[at.TIME]):
                record[at.CLOCK] = entry[at.TIME]
            if left <= history_limit:
                _copy(entry, history[book[HISTORY_END] :])
                book[HISTORY_END] += entry.size
            record[at.RECEIVED] = now
        _copy(entry, after[index])
        for level in range(windows.size // at.WINDOW_WORDS):
            tallies[index, 2 * level] = windows[at.WINDOW_WORDS * level + at.OBSERVED]
            tallies[index, 2 * level + 1] = windows[at.WINDOW_WORDS * level + at.BREACHES]


@kernel
def _check(
    run: Indices, values: Vector, times: Vector, record: Vector, state: Vector, tape: Matrix, origin: int, known: int
) -> int:
    """The run's verdict. Compares repeated ticks with the tape, from seq `known` on, and puts new ones there."""
    next_seq = int(record[at.LATEST + at.SEQ]) + 1
    first_seq = run[FIRST_SEQ] if run[FIRST_SEQ] else next_seq
    if first_seq > next_seq:
        return SEQ_GAP
    transform = int(record[at.LATEST + at.TAG]) >> at.TRANSFORM_SHIFT & 0xFF
    price, clock = record[at.LATEST + at.PRICE], record[at.CLOCK]
    for element in range(values.size):
        run[ELEMENT] = element
        seq, value = first_seq + element, values[element]
        if seq < next_seq:
            if seq >= known and value != tape[origin + seq, TAPE_PRICE if run[PRICED] else TAPE_RETURN]:
                return SEQ_REUSED
            continue
        if times[element] < clock:
            return TIME_EARLIER
        if not math.isnan(times[element]):
            clock = times[element]
        if run[PRICED]:
            if transform != at.DIFF and value <= 0.0:
                return PRICE_NOT_POSITIVE
            ret, price = return_between(price, value, transform), value
        else:
            ret, price = value, _moved(price, value, transform)
        if not (admissible(state, ret) or (run[PRICED] and math.isnan(ret))):
            return RETURN_TOO_LARGE
        if math.isinf(price) or (transform != at.DIFF and price <= 0.0):
            return PRICE_LOST
        tape[origin + seq, TAPE_RETURN] = ret
        tape[origin + seq, TAPE_PRICE] = price
    run[APPLIED] = max(first_seq + values.size - next_seq, 0)
    return ACCEPTED


@kernel
def _take(
    entry: Vector, windows: Vector, state: Vector, ret: float, price: float, time: float, scratch: Vector
) -> None:
    """Judge the entry's VaR by the new tick, step the state, and make the entry that of the new tick."""
    levels = (entry.size - at.RISK) // at.RISK_WORDS
    breaches = 0
    if not math.isnan(ret):
        for level in range(levels):
            words = entry[at.RISK + at.RISK_WORDS * level :]
            scratch[level] = words[at.LEVEL]
            if not math.isnan(words[at.VALUE_AT_RISK]):
                breached = ret < -words[at.VALUE_AT_RISK]
                at.count_in_window(windows[at.WINDOW_WORDS * level :], breached)
                breaches |= int(breached) << level
        step(state, ret)
        value_at_risk, shortfall = scratch[levels : 2 * levels], scratch[2 * levels : 3 * levels]
        risk(state, scratch[:levels], value_at_risk, shortfall)
        for level in range(levels):
            entry[at.RISK + at.RISK_WORDS * level + at.VALUE_AT_RISK] = value_at_risk[level]
            entry[at.RISK + at.RISK_WORDS * level + at.EXPECTED_SHORTFALL] = shortfall[level]
        entry[at.VARIANCE] = variance(state)
    entry[at.SEQ] += 1.0
    entry[at.TIME] = time
    entry[at.RETURN] = ret
    entry[at.PRICE] = price
    entry[at.TAG] = int(entry[at.TAG]) & ((1 << at.BREACHES_SHIFT) - 1) | breaches << at.BREACHES_SHIFT


@kernel
def return_between(previous: float, price: float, transform: int) -> float:
    """The return from one price to the next; NaN where there is no previous price."""
    if transform == at.LOG:
        return math.log(price) - math.log(previous)
    return price / previous - 1.0 if transform == at.SIMPLE else price - previous


@kernel
def _moved(price: float, ret: float, transform: int) -> float:
    """The price after a return; NaN where no price is known."""
    if transform == at.LOG:
        return price * math.exp(ret)
    return price * (1.0 + ret) if transform == at.SIMPLE else price + ret


@kernel
def _copy(source: Vector, target: Vector) -> None:
    for index in range(source.size):
        target[index] = source[index]
