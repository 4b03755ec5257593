"""The corrections that give a symbol's kept ticks the values of a file."""

import math
from dataclasses import replace

import numpy as np

from app.files.series import Integers, Series
from app.services.imports.pairing import Pairs, Stored
from app.services.symbols.corrections import Correction
from app.store import layout as at

_UNUSUAL = 8  # times the median move
_SAME_FACTOR = 0.1
"""Two rows are restated by one factor if theirs differ by less than this share of the restatement."""


def correction(series: Series, row: int, stored: Stored, tick: int) -> Correction:
    """What makes an entry's close that of a row."""
    entry, value = stored.entries[tick], float(series.values[row])
    seq = int(entry[at.SEQ])
    if series.kind == "returns":
        others = 0.0 if math.isnan(entry[at.TICK_RETURN]) else entry[at.RETURN] - entry[at.TICK_RETURN]
        is_whole_bar = series.times is None or row == 0 or series.times[row - 1] < entry[at.BAR_START] * 1e6
        return Correction(seq, ret=value - others * is_whole_bar)
    if series.highs is None or series.lows is None or math.isnan(series.highs[row]):
        return Correction(seq, price=value)
    return Correction(seq, price=value, high=float(series.highs[row]), low=float(series.lows[row]))


def restate(series: Series, stored: Stored, pairs: Pairs, wrong: Integers) -> tuple[list[Correction], list[str]]:
    """The corrections of the pairs at the positions `wrong`, and warnings of what else had to change with them.

    Where the file restates closes by a factor, as after a split or a dividend, the ticks that it lacks keep their own
    footing. A split at each seam then keeps the return across it true.
    """
    changes = {
        tick: correction(series, row, stored, tick)
        for row, tick in zip(pairs.rows[wrong].tolist(), pairs.ticks[wrong].tolist(), strict=True)
    }
    if series.kind != "prices" or series.values.min() <= 0.0 or (stored.values <= 0.0).any():
        return list(changes.values()), []
    shifts, is_paired = np.zeros(stored.values.size), np.zeros(stored.values.size, bool)
    shifts[pairs.ticks[wrong]] = np.nan_to_num(
        np.log(series.values[pairs.rows[wrong]] / stored.values[pairs.ticks[wrong]])
    )
    is_paired[pairs.ticks] = True
    own = shifts[pairs.ticks]
    alike = np.abs(np.diff(own)) < _SAME_FACTOR * np.abs(own[1:])
    is_rescaled = np.zeros_like(is_paired)
    is_rescaled[pairs.ticks] = np.append(alike, False) | np.append(False, alike)
    splits, seams = np.nan_to_num(stored.entries[:, at.SPLIT], nan=1.0), 0
    usual = np.median(np.abs(np.diff(np.log(series.values[-200:])))) if series.values.size > 1 else 0.0
    for tick in (1 + np.flatnonzero(is_rescaled[1:] | is_rescaled[:-1])).tolist():
        shift = shifts[tick] * is_rescaled[tick] - shifts[tick - 1] * is_rescaled[tick - 1]
        split = splits[tick] * math.exp(-shift)
        if is_paired[tick] and is_paired[tick - 1]:
            if splits[tick] == 1.0 or abs(math.log(split)) > abs(math.log(splits[tick])) / 2:
                continue
            split = 1.0  # the file has taken out a split that was corrected by hand
        else:
            move = math.log(stored.values[tick] * splits[tick] / stored.values[tick - 1])
            if not is_paired[tick] and abs(move) > max(_UNUSUAL * usual, 2.0 * abs(move + shift)):
                continue  # this move was the split itself, so the later ticks are on the file's footing already
            seams += 1
        changes[tick] = replace(changes.get(tick) or Correction(int(stored.entries[tick, at.SEQ])), split=split)
    warning = "the stored ticks that the file lacks keep their prices, and are joined to its own as across a split"
    return list(changes.values()), [warning] * bool(seams)
