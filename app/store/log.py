"""The kernels that move a record on: by a tick, or by the entries of its history. Both give the same bits.

A tick goes through `enter`, and then `take`. Between the two, the latest entry is still that of the tick before.
"""

import math

import numpy as np

from app.store import layout as at
from engine.kernel import Matrix, Vector, kernel, lean_kernel
from engine.online import cadence, chain, forecaster, open_bar, suspects
from engine.online.durations import AUTO, NONE
from engine.online.open_bar import TICK_PRICE, TICK_RETURN, TICK_TIME
from engine.online.transforms import price_after

SCRATCH_WORDS = at.RISK_WORDS * at.MAX_LEVELS


@lean_kernel
def enter(record: Vector, zones: Vector, time: float, priced: bool) -> bool:
    """Whether a tick opens a bar. If so, the VaR that stands is what the bar will be judged by."""
    start, end = at.part_starts(record)
    if not chain.enter(record[start:end], zones[int(record[at.ZONE_START]) :], time, priced):
        return False
    for level in range((start - at.WINDOWS) // at.WINDOW_WORDS):
        window = at.WINDOWS + at.WINDOW_WORDS * level
        record[window + at.LIMIT] = record[at.LATEST + at.RISK + at.RISK_WORDS * level + at.VALUE_AT_RISK]
        record[window + at.COUNTED] = 0.0
    if int(record[at.LATEST + at.FLAGS]) >> at.CAUSE_SHIFT & 0xFF:
        record[at.SUSPECT_SEQ] = record[at.LATEST + at.SEQ]
    record[at.UNSAVED] += 1.0
    record[at.REFIT_IN] -= record[at.REFIT_EVERY] > 0.0
    return True


@lean_kernel
def take(record: Vector, zones: Vector, tick: Vector, seq: float, opened: bool, now: float, scratch: Vector) -> None:
    """Add a tick to the open bar, judge the bar, and make the latest entry that of the tick."""
    start, end = at.part_starts(record)
    state, entry = record[start:end], record[at.LATEST : at.WINDOWS]
    bar, ahead = state[chain.BAR : chain.SUSPECTS], state[chain.FORECASTER :]
    before, priced = int(entry[at.FLAGS]), math.isnan(tick[TICK_RETURN])
    flags = at.PRICED * priced | at.SHORT * int(state[chain.SIDE])
    if not opened:
        flags |= before & (0xFF << at.CROSSED_SHIFT | at.CONTINUES) | (at.CONTINUES if before & at.VOID else 0)
    if opened or before & at.VOID:
        entry[at.FIRST_SEQ], entry[at.SPLIT] = seq, math.nan
        record[at.UNSAVED] += not opened
    for index in range(open_bar.OWN_SIZE):
        entry[at.EARLIER + index] = bar[index]

    chain.apply(state, zones[int(record[at.ZONE_START]) :], tick)

    seconds, cause = state[chain.CADENCE + cadence.BAR], int(state[chain.SUSPECTS + suspects.CAUSE])
    time = bar[open_bar.STAMP]
    if not math.isnan(time):
        if suspects.is_far_ahead(time, record[at.CLOCK], seconds, now):
            cause = suspects.FUTURE_TIME
        flags |= at.TIME_LIKE_DATE * suspects.is_like_date(time)
        record[at.CLOCK], record[at.CLOCK_SEQ] = time, seq
    elif seconds > NONE:
        flags |= at.MISSING_TIME
    flags |= at.IRREGULAR_TIMES * int(state[chain.CADENCE + cadence.IRREGULAR]) | cause << at.CAUSE_SHIFT

    breaches, loss = 0, chain.loss(state)
    for level in range((start - at.WINDOWS) // at.WINDOW_WORDS):
        window = record[at.WINDOWS + at.WINDOW_WORDS * level :]
        if not math.isnan(loss + window[at.LIMIT]):
            at.count_in_window(window, loss > window[at.LIMIT])
            breaches |= int(loss > window[at.LIMIT]) << level
    entry[at.TAG] = int(entry[at.TAG]) & ((1 << at.BREACHES_SHIFT) - 1) | breaches << at.BREACHES_SHIFT
    entry[at.FLAGS] = flags | breaches << at.CROSSED_SHIFT
    entry[at.SEQ], entry[at.TIME], entry[at.RECEIVED] = seq, time, now
    entry[at.RETURN], entry[at.PRICE] = bar[open_bar.RETURN], bar[open_bar.CLOSE]
    entry[at.BAR] = seconds if seconds > NONE else math.nan
    entry[at.BAR_START], entry[at.OFFSET] = state[chain.CADENCE + cadence.START], state[chain.CADENCE + cadence.OFFSET]
    entry[at.PERIODS], entry[at.GAP_SCALE] = forecaster.periods(ahead), forecaster.gap_scale(ahead)
    entry[at.FACTOR], entry[at.RATIO] = forecaster.factor(ahead), state[chain.SUSPECTS + suspects.RATIO]
    entry[at.TICK_RETURN] = math.nan if tick[TICK_RETURN] == entry[at.RETURN] else tick[TICK_RETURN]
    entry[at.HIGH], entry[at.LOW] = tick[open_bar.TICK_HIGH], tick[open_bar.TICK_LOW]
    entry[at.REALIZED_VARIANCE] = tick[open_bar.TICK_VARIANCE]
    entry[at.TOUCHED] = entry[at.FIXED_TIME] = entry[at.FIXED_PRICE] = entry[at.FIXED_RETURN] = math.nan
    publish(entry, state, scratch)


@lean_kernel
def publish(entry: Vector, state: Vector, scratch: Vector) -> None:
    """Write a chain's forecast into an entry, at the entry's levels."""
    levels, ahead = int(entry[at.TAG]) >> at.LEVELS_SHIFT & 0xFF, state[chain.FORECASTER :]
    for level in range(levels):
        scratch[level] = entry[at.RISK + at.RISK_WORDS * level + at.LEVEL]
    value_at_risk, shortfall = scratch[levels : 2 * levels], scratch[2 * levels : 3 * levels]
    forecaster.risk(ahead, int(state[chain.SIDE]), scratch[:levels], value_at_risk, shortfall)
    for level in range(levels):
        entry[at.RISK + at.RISK_WORDS * level + at.VALUE_AT_RISK] = value_at_risk[level]
        entry[at.RISK + at.RISK_WORDS * level + at.EXPECTED_SHORTFALL] = shortfall[level]
    entry[at.VARIANCE] = forecaster.variance(ahead)


def retake(record: Vector, zones: Vector, entries: Matrix, forecasts: Matrix | None = None) -> None:
    """Move a record on by entries, as they stand corrected. The first may be a later form of the record's latest.

    `forecasts` gets the first words of the latest entry after each. The entries may be from other settings.
    """
    scratch = np.full(SCRATCH_WORDS + 2 * open_bar.TICK_SIZE, math.nan)
    _retake(record, zones, entries, np.empty((len(entries), 0)) if forecasts is None else forecasts, scratch)


@kernel(lean=True, compact=True)
def _retake(record: Vector, zones: Vector, entries: Matrix, forecasts: Matrix, scratch: Vector) -> None:
    start, end = at.part_starts(record)
    state, latest = record[start:end], record[at.LATEST : at.WINDOWS]
    tick, no_tick = scratch[SCRATCH_WORDS:], scratch[SCRATCH_WORDS + open_bar.TICK_SIZE :]
    bar = state[chain.BAR : chain.SUSPECTS]
    for row in range(entries.shape[0]):
        entry = entries[row]
        flags, earlier = int(entry[at.FLAGS]), entry[at.EARLIER :]
        alone, opened = math.isnan(earlier[open_bar.STAMP]), False
        _read_tick(entry, open_bar.last_price(bar), int(state[chain.TRANSFORM]), tick)
        if latest[at.SEQ] == 0.0 and entry[at.FIRST_SEQ] > 1.0 and _stands_alone(entry, int(state[chain.TRANSFORM])):
            tick[TICK_RETURN], tick[TICK_PRICE], alone = entry[at.RETURN], entry[at.PRICE], True
        if alone and flags & at.VOID:
            latest[at.SEQ], latest[at.FLAGS] = entry[at.SEQ], int(latest[at.FLAGS]) | at.VOID
        else:
            seconds = state[chain.CADENCE + cadence.BAR]
            same_bars = seconds == entry[at.BAR] or (seconds == AUTO and math.isnan(entry[at.BAR]))
            time = tick[TICK_TIME]
            if not alone:
                time = earlier[open_bar.OPENED if same_bars or seconds == AUTO else open_bar.STAMP]
            if alone or entry[at.FIRST_SEQ] > latest[at.SEQ]:
                opened = enter(record, zones, time, bool(flags & at.PRICED))
            if not alone:
                _restore(bar, earlier, opened or same_bars, flags & at.PRICED, int(state[chain.TRANSFORM]), tick)
                if not math.isnan(entry[at.FIXED_TIME]):
                    take(record, zones, no_tick, entry[at.SEQ] - 1.0, opened, entry[at.RECEIVED], scratch)
                    opened = enter(record, zones, tick[TICK_TIME], alone)
            take(record, zones, tick, entry[at.SEQ], opened, entry[at.RECEIVED], scratch)
            latest[at.FLAGS] = int(latest[at.FLAGS]) & ~at.CONTINUES | flags & at.VOID
            if _is_confirmed(entry):
                latest[at.FLAGS] = int(latest[at.FLAGS]) & ~(0xFF << at.CAUSE_SHIFT)
        if not opened and entry[at.FIRST_SEQ] > 1.0:
            latest[at.FLAGS] = int(latest[at.FLAGS]) | at.CONTINUES
        latest[at.FIRST_SEQ], latest[at.SPLIT] = entry[at.FIRST_SEQ], entry[at.SPLIT]
        for index in range(forecasts.shape[1]):
            forecasts[row, index] = latest[index]


@lean_kernel
def _read_tick(entry: Vector, last_price: float, transform: int, tick: Vector) -> None:
    """An entry's last tick, as corrected, for a chain with this `transform` whose price is `last_price`.

    A return that came under another transform stands for the price that it led to.
    """
    flags, own_transform = int(entry[at.FLAGS]), int(entry[at.TAG]) >> at.TRANSFORM_SHIFT & 0xFF
    ret, price = entry[at.RETURN if math.isnan(entry[at.TICK_RETURN]) else at.TICK_RETURN], entry[at.PRICE]
    priced = flags & at.PRICED != 0
    tick[open_bar.TICK_HIGH], tick[open_bar.TICK_LOW] = entry[at.HIGH], entry[at.LOW]
    if not math.isnan(entry[at.FIXED_RETURN]):
        ret, priced = entry[at.FIXED_RETURN], False
    if not math.isnan(entry[at.FIXED_PRICE]):
        price, priced = entry[at.FIXED_PRICE], True
    if not priced and own_transform != transform and not math.isnan(price):
        price, priced = price if math.isnan(last_price) else price_after(last_price, ret, own_transform), True
    tick[TICK_TIME] = entry[at.TIME if math.isnan(entry[at.FIXED_TIME]) else at.FIXED_TIME]
    tick[TICK_RETURN], tick[TICK_PRICE] = (math.nan, price) if priced else (ret, math.nan)
    tick[open_bar.TICK_VARIANCE], tick[open_bar.TICK_SPLIT] = entry[at.REALIZED_VARIANCE], entry[at.SPLIT]
    if flags & at.VOID:
        for index in range(open_bar.TICK_SPLIT):
            tick[index] = math.nan


@lean_kernel
def _stands_alone(entry: Vector, transform: int) -> bool:
    """Whether an entry's return can be taken as it is, when the price before it has left the history."""
    corrected = int(entry[at.FLAGS]) & at.VOID or not math.isnan(entry[at.SPLIT])
    fixed = not (math.isnan(entry[at.FIXED_PRICE]) and math.isnan(entry[at.FIXED_RETURN]))
    return not (corrected or fixed) and int(entry[at.TAG]) >> at.TRANSFORM_SHIFT & 0xFF == transform


@lean_kernel
def _is_confirmed(entry: Vector) -> bool:
    """Whether a correction has given the very value that was sent, which is then no longer suspect."""
    same_value = entry[at.FIXED_PRICE] == entry[at.PRICE] or entry[at.FIXED_RETURN] == entry[at.RETURN]
    return same_value or entry[at.FIXED_TIME] == entry[at.TIME]


@lean_kernel
def _restore(bar: Vector, earlier: Vector, whole: bool, priced: int, transform: int, tick: Vector) -> None:
    """Put back the ticks before an entry's last. They are the `whole` of the open bar, or else its latest part."""
    if whole:
        for index in range(open_bar.OWN_SIZE):
            bar[index] = earlier[index]
    else:
        open_bar.join(bar, earlier)
    if not math.isnan(tick[open_bar.TICK_SPLIT]):
        bar[open_bar.SPLIT] = tick[open_bar.TICK_SPLIT]
    if priced and not math.isnan(bar[open_bar.CLOSE]):
        open_bar.mark_to_close(bar, transform)
