"""The stored format, version 1: where each number sits in an entry and in a record.

Both are arrays of little-endian float64 words. NaN stands for a value that does not exist.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from app.store.database import FORMAT_VERSION
from engine.kernel import Indices, Vector, kernel

WORD = 8
MAX_LEVELS = 8

# An entry: one tick, and the forecast made after it. Three words for each risk level follow the tag.
SEQ, TIME, RETURN, PRICE, VARIANCE, TAG, RISK = range(7)
LEVEL, VALUE_AT_RISK, EXPECTED_SHORTFALL, RISK_WORDS = range(4)
MAX_ENTRY = RISK + RISK_WORDS * MAX_LEVELS

# The tag is a whole number with one byte each for these, lowest first.
MODEL_SHIFT, TRANSFORM_SHIFT, LEVELS_SHIFT, BREACHES_SHIFT = 0, 8, 16, 24
TRANSFORMS = ("log", "simple", "diff")
LOG, SIMPLE, DIFF = range(3)

# A record: this header, the latest entry, a breach window for each level, the engine's state, and the alert marks.
FORMAT = 0  # not a float: the bytes of SIGNATURE
CHECKSUM = 1  # not a float: a hash of all later words, which also tells one revision from another
CREATED = 2  # epoch seconds; tells a symbol from a deleted one of the same name
RECEIVED = 3  # when the latest tick arrived
CLOCK = 4  # the latest time that a tick gave
TRANSFORM_SINCE = 5  # the first seq whose return is in the present transform
REFIT_EVERY = 6  # 0 for never
REFIT_AT = 7  # the seq at which the next refit falls due
REVISION = 8  # counts changes other than ticks
STATE_WORDS = 9
LATEST = 10

MAGIC = b"VOLS"
SIGNATURE = MAGIC + struct.pack("<I", FORMAT_VERSION)
TOKEN_BYTES = 2 * WORD
_SIGNATURE_WORD = np.frombuffer(SIGNATURE, np.uint64)[0]

# A breach window: counts over the last 250 forecasts, then one bit for each, 50 to a word, newest lowest.
OBSERVED, BREACHES, BITS = range(3)
WINDOW = 250
BITS_PER_WORD = 50
WINDOW_WORDS = BITS + WINDOW // BITS_PER_WORD


def tag_byte(tag: float, shift: int) -> int:
    return int(tag) >> shift & 0xFF


@kernel(inline="always")
def part_starts(record: Vector) -> tuple[int, int, int]:
    """Where a record's breach windows, its engine state and its alert marks start."""
    levels = int(record[LATEST + TAG]) >> LEVELS_SHIFT & 0xFF
    windows = LATEST + RISK + RISK_WORDS * levels
    state = windows + WINDOW_WORDS * levels
    return windows, state, state + int(record[STATE_WORDS])


@kernel
def checksum(bits: NDArray[np.uint64], start: int, end: int) -> np.uint64:
    """A 64-bit multiply-and-fold hash of the record in bits[start:end], from after its checksum."""
    value = np.uint64(end - start)
    for index in range(start + CHECKSUM + 1, end):
        value = (value ^ bits[index]) * np.uint64(0x9E3779B97F4A7C15)
        value ^= value >> np.uint64(32)
    return value


@kernel
def seal(bits: NDArray[np.uint64], bounds: Indices) -> None:
    """Sign each record that is not empty. Record i is bits[bounds[i]:bounds[i + 1]]."""
    for index in range(bounds.size - 1):
        start, end = bounds[index], bounds[index + 1]
        if end > start:
            bits[start + FORMAT] = _SIGNATURE_WORD
            bits[start + CHECKSUM] = checksum(bits, start, end)


@kernel
def verify(bits: NDArray[np.uint64], bounds: Indices, sound: NDArray[np.bool_]) -> None:
    """Set sound[i] to whether record i is of this format and whole."""
    for index in range(bounds.size - 1):
        start, end = bounds[index], bounds[index + 1]
        sound[index] = (
            end - start > LATEST + RISK
            and bits[start + FORMAT] == _SIGNATURE_WORD
            and bits[start + CHECKSUM] == checksum(bits, start, end)
        )


@kernel
def count_in_window(window: Vector, breached: bool) -> None:
    """Add one judged forecast to a breach window, dropping the oldest from a full one."""
    carry = int(breached)
    for index in range(BITS, WINDOW_WORDS):
        shifted = int(window[index]) << 1 | carry
        carry = shifted >> BITS_PER_WORD
        window[index] = shifted & ((1 << BITS_PER_WORD) - 1)
    window[BREACHES] += int(breached) - carry
    window[OBSERVED] = min(window[OBSERVED] + 1.0, WINDOW)
