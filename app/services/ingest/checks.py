"""The kernel that accepts or refuses a run of ticks, before any of it reaches the symbol's record."""

import math

from app.services.ingest import columns as c
from app.store import layout as at
from engine.inputs import MAX_RETURN
from engine.kernel import Indices, Matrix, Vector, lean_kernel
from engine.online import chain, open_bar
from engine.online.transforms import DIFF, price_after, return_between


@lean_kernel
def check(
    run: Indices,
    book: Indices,
    record: Vector,
    values: Vector,
    times: Vector,
    measures: Matrix,
    known: Matrix,
    tape: Matrix,
) -> int:
    """The run's verdict. Repeated ticks are compared with `known` and the tape, and new ones are put on the tape."""
    next_seq = int(record[at.LATEST + at.SEQ]) + 1
    first_seq = run[c.FIRST_SEQ] if run[c.FIRST_SEQ] else next_seq
    if first_seq > next_seq:
        return c.SEQ_GAP
    state, _ = at.part_starts(record)
    transform, priced, row = int(record[state + chain.TRANSFORM]), run[c.PRICED] != 0, book[c.KNOWN_START]
    price, clock = open_bar.last_price(record[state + chain.BAR :]), record[at.CLOCK]
    for element in range(run[c.SIZE]):
        run[c.ELEMENT] = element
        seq, tick = first_seq + element, run[c.FIRST_VALUE] + element
        value, taped = values[tick], book[c.TAPE_START] + seq - book[c.TAPE_SEQ]
        if seq < book[c.TAPE_SEQ]:
            row = _row_holding(known, row, book[c.KNOWN_END], seq)
            if row < book[c.KNOWN_END] and _differs(known[row], seq, value, times[tick], priced):
                return c.SEQ_REUSED
            continue
        if seq < next_seq:
            if value != tape[taped, c.TAPE_PRICE if priced else c.TAPE_RETURN]:
                return c.SEQ_REUSED
            continue
        if times[tick] < clock:
            return c.TIME_EARLIER
        if not math.isnan(times[tick]):
            clock = times[tick]
        if priced:
            if transform != DIFF and value <= 0.0:
                return c.PRICE_NOT_POSITIVE
            ret, price = return_between(price, value, transform), value
        else:
            ret, price = value, price_after(price, value, transform)
        if abs(ret) > MAX_RETURN:
            return c.RETURN_TOO_LARGE
        if math.isinf(price) or (transform != DIFF and price <= 0.0):
            return c.PRICE_LOST
        if measures.shape[1]:
            fault = _measure_fault(measures, tick, value if priced else math.nan, transform)
            if fault:
                return fault
        tape[taped, c.TAPE_RETURN], tape[taped, c.TAPE_PRICE] = ret, price
    run[c.APPLIED] = max(first_seq + run[c.SIZE] - next_seq, 0)
    return c.ACCEPTED


@lean_kernel
def _row_holding(known: Matrix, low: int, high: int, seq: int) -> int:
    """The first of these rows that ends at `seq` or later."""
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if known[middle, at.SEQ] < seq else (low, middle)
    return low


@lean_kernel
def _differs(entry: Vector, seq: int, value: float, time: float, priced: bool) -> bool:
    """Whether a tick cannot be the one that had this seq. Of a superseded tick, only its bar's last time is known."""
    if seq != entry[at.SEQ]:
        return seq >= entry[at.FIRST_SEQ] and time > entry[at.TIME]
    if priced:
        return value != entry[at.PRICE] and value != entry[at.FIXED_PRICE]
    sent = entry[at.RETURN if math.isnan(entry[at.TICK_RETURN]) else at.TICK_RETURN]
    return value != sent and value != entry[at.FIXED_RETURN]


@lean_kernel
def _measure_fault(measures: Matrix, tick: int, price: float, transform: int) -> int:
    high, low = measures[c.HIGHS, tick], measures[c.LOWS, tick]
    if not (math.isnan(high) and math.isnan(low)):
        if not high >= price:
            return c.HIGH_WRONG
        if not low <= price or (low <= 0.0 and transform != DIFF):
            return c.LOW_WRONG
    variance = measures[c.REALIZED_VARIANCES, tick]
    return c.VARIANCE_WRONG if variance < 0.0 or variance > MAX_RETURN**2 else c.ACCEPTED
