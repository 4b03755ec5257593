"""The stored format, version 2: where each number sits in an entry and in a record.

A symbol's history is its log, with an entry for each bar. Its record is a checkpoint, from which the entries since lead
to the present state. Both are arrays of little-endian float64 words, in which NaN stands for what does not exist.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from app.store.version import FORMAT_VERSION
from engine.kernel import Vector, lean_kernel
from engine.online import open_bar

WORD = 8
MAX_LEVELS = 8

PORTFOLIO_PREFIX = "\x1f"
"""A portfolio is stored like a symbol, under this and its name. No symbol has a character that cannot be printed."""

# An entry as a row: a bar, and the forecast that was published after its last tick. app.store.entries packs it.
SEQ, TIME, RETURN, PRICE, VARIANCE, TAG = range(6)  # TIME is the last tick's
FIRST_SEQ, FLAGS = 6, 7
BAR, BAR_START, OFFSET = 8, 9, 10  # the seconds of the bar in force, and the zone's seconds east of UTC
PERIODS, GAP_SCALE, FACTOR = 11, 12, 13  # as in engine.online.forecaster
RATIO = 14  # of a suspect tick, as in engine.online.suspects
RISK = 15  # three words for each level
LEVEL, VALUE_AT_RISK, EXPECTED_SHORTFALL, RISK_WORDS = range(4)
FORECAST_WORDS = RISK + RISK_WORDS * MAX_LEVELS
"""The words up to here are all that a Forecast needs. The rest serve to replay the bar."""
RECEIVED, REVISION, TOUCHED = range(FORECAST_WORDS, FORECAST_WORDS + 3)  # TOUCHED only makes the checksum differ
TICK_RETURN, HIGH, LOW, REALIZED_VARIANCE = range(
    TOUCHED + 1, TOUCHED + 5
)  # of the last tick; its return if not RETURN
SPLIT, FIXED_TIME, FIXED_PRICE, FIXED_RETURN = range(REALIZED_VARIANCE + 1, REALIZED_VARIANCE + 5)  # by corrections
EARLIER = FIXED_RETURN + 1  # the open bar's own words before the last tick
ENTRY_WORDS = EARLIER + open_bar.OWN_SIZE

# The tag is a whole number with one byte each for these, lowest first.
MODEL_SHIFT, TRANSFORM_SHIFT, LEVELS_SHIFT, BREACHES_SHIFT = 0, 8, 16, 24

# The flags are a whole number too.
PRICED = 1  # the last tick gave a price, not a return
SHORT = 2
VOID = 4  # a correction took the last tick out
CONTINUES = 8  # of the same bar as the entry before
FORMAT_1 = 16  # which did not say whether a tick was PRICED
IRREGULAR_TIMES, MISSING_TIME, TIME_LIKE_DATE = 32, 64, 128
CROSSED_SHIFT = 8  # a byte: the levels whose VaR some tick of this bar has crossed
CAUSE_SHIFT = 16  # a byte: why the last tick is suspect
WARNINGS = IRREGULAR_TIMES | MISSING_TIME | TIME_LIKE_DATE | 0xFF << CAUSE_SHIFT

# A record: this header, the latest entry, a breach window for each level, the engine's chain, and the alert marks.
FORMAT = 0  # not a float: the bytes of SIGNATURE
CHECKSUM = 1  # not a float: a hash of all later words
CREATED = 2  # epoch seconds; tells a symbol from a deleted one of the same name
CLOCK, CLOCK_SEQ = 3, 4  # the latest time that a tick gave, and that tick
TRANSFORM_SINCE = 5  # the first seq whose return is in the present transform
REFIT_EVERY = 6  # 0 for never
REFIT_IN = 7  # the bars until the next refit falls due
SUSPECT_SEQ = 8  # the last suspect tick before the open bar that no correction has mended; 0 for none
STATE_WORDS = 9
UNSAVED = 10  # the bars since the checkpoint, and so 0 when stored
ZONE_START = 11  # in this process's table of zones, and so 0 when stored
ZONE_NAME = 12  # not floats: ASCII, padded with zeros
LATEST = ZONE_NAME + 5
WINDOWS = LATEST + ENTRY_WORDS

MOST_UNSAVED = 64
"""A checkpoint is written before so many bars follow the last."""

MAGIC = b"VOLS"
SIGNATURE = MAGIC + struct.pack("<I", FORMAT_VERSION)

# A breach window: counts over the last 250 bars, then one bit for each, 50 to a word, newest lowest.
OBSERVED, BREACHES, BITS = range(3)
WINDOW = 250
BITS_PER_WORD = 50
LIMIT = BITS + WINDOW // BITS_PER_WORD  # the VaR that was published before the open bar
COUNTED = LIMIT + 1  # whether the open bar is the newest bit
WINDOW_WORDS = COUNTED + 1


def tag_byte(tag: float, shift: int) -> int:
    return int(tag) >> shift & 0xFF


@lean_kernel
def part_starts(record: Vector) -> tuple[int, int]:
    """Where a record's chain and its alert marks start."""
    state = WINDOWS + WINDOW_WORDS * (int(record[LATEST + TAG]) >> LEVELS_SHIFT & 0xFF)
    return state, state + int(record[STATE_WORDS])


@lean_kernel
def checksum(bits: NDArray[np.uint64], seed: int) -> np.uint64:
    """A 64-bit multiply-and-fold hash."""
    value = np.uint64(seed)
    for word in bits:
        value = (value ^ word) * np.uint64(0x9E3779B97F4A7C15)
        value ^= value >> np.uint64(32)
    return value


@lean_kernel
def count_in_window(window: Vector, breached: bool) -> None:
    """Make the open bar's verdict the newest in a breach window, dropping the oldest from a full one."""
    if window[COUNTED]:
        change = int(breached) - (int(window[BITS]) & 1)
        window[BITS] += change
        window[BREACHES] += change
        return
    carry = int(breached)
    for index in range(BITS, LIMIT):
        shifted = int(window[index]) << 1 | carry
        carry = shifted >> BITS_PER_WORD
        window[index] = shifted & ((1 << BITS_PER_WORD) - 1)
    window[BREACHES] += int(breached) - carry
    window[OBSERVED], window[COUNTED] = min(window[OBSERVED] + 1.0, WINDOW), 1.0
