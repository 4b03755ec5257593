"""Entries as they are stored in a history.

Stored, an entry is its words up to the tag and those of its levels, which is all of an entry of format 1. Then come a
mask, each word of OPTIONAL that the mask names, and a checksum. A word that is left out has its usual value.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from app.store import layout as at
from engine.kernel import Indices, Matrix, Vector, lean_kernel
from engine.online.transforms import return_between

OPTIONAL = np.array([*range(at.FIRST_SEQ, at.RISK), *range(at.RECEIVED, at.ENTRY_WORDS)])
"""Bit n of a mask is word n here, so a new word goes at the end. There is room for 52."""

USUAL = np.full(at.ENTRY_WORDS, math.nan)
USUAL[[at.FLAGS, at.REVISION]] = 0.0
USUAL[[at.PERIODS, at.GAP_SCALE, at.FACTOR]] = 1.0

MOST_WORDS = at.ENTRY_WORDS + 2
_HEAD = at.TAG + 1

Bits = NDArray[np.uint64]


def encode_entry(entry: Vector) -> bytes:
    packed = np.empty(MOST_WORDS)
    return packed[: pack(np.ascontiguousarray(entry), packed, packed.view(np.uint64))].tobytes()


def decode_entries(blobs: Sequence[bytes]) -> Matrix:
    """Stored entries as rows of ENTRY_WORDS. A ValueError says that one is damaged."""
    sizes, words = np.fromiter(map(len, blobs), np.int64, len(blobs)), np.frombuffer(bytearray().join(blobs))
    entries = np.empty((len(blobs), at.ENTRY_WORDS))
    if not _unpack(words, words.view(np.uint64), sizes, entries):
        raise ValueError("an entry is damaged")
    return entries


def follow_on(entries: Matrix) -> bool:
    """Whether no tick is missing between these entries."""
    return bool((entries[1:, at.FIRST_SEQ] == entries[:-1, at.SEQ] + 1.0).all())


@lean_kernel
def pack(entry: Vector, words: Vector, bits: Bits) -> int:
    """Write an entry into `words`, of which `bits` is a view, and give its length."""
    for index in range(_HEAD):
        words[index] = entry[index]
    end = _HEAD
    for index in range(at.RISK_WORDS * (int(entry[at.TAG]) >> at.LEVELS_SHIFT & 0xFF)):
        words[end] = entry[at.RISK + index]
        end += 1
    mask_at, mask = end, 0
    end += 1
    for bit in range(OPTIONAL.size):
        value = entry[OPTIONAL[bit]]
        if not math.isnan(value) and value != (USUAL[OPTIONAL[bit]] if bit else entry[at.SEQ]):
            words[end] = value
            end, mask = end + 1, mask | 1 << bit
    words[mask_at] = mask
    bits[end] = at.checksum(bits[:end], end)
    return end + 1


@lean_kernel
def _unpack(words: Vector, bits: Bits, sizes: Indices, entries: Matrix) -> bool:
    start = 0
    for row in range(sizes.size):
        end, entry = start + sizes[row] // at.WORD, entries[row]
        if sizes[row] % at.WORD or end - start < _HEAD or not 0.0 <= words[start + at.TAG] < 2.0**32:
            return False
        risk_words = at.RISK_WORDS * (int(words[start + at.TAG]) >> at.LEVELS_SHIFT & 0xFF)
        position = start + _HEAD + risk_words
        if position > end or at.RISK + risk_words > at.FORECAST_WORDS:
            return False
        for index in range(at.ENTRY_WORDS):
            entry[index] = words[start + index] if index < _HEAD else USUAL[index]
        for index in range(risk_words):
            entry[at.RISK + index] = words[start + _HEAD + index]
        entry[at.FIRST_SEQ] = entry[at.SEQ]
        if position == end:
            entry[at.FLAGS] = at.FORMAT_1
        elif bits[end - 1] != at.checksum(bits[start : end - 1], end - 1 - start):
            return False
        else:
            mask = int(words[position])
            for bit in range(OPTIONAL.size):
                if mask >> bit & 1:
                    position += 1
                    entry[OPTIONAL[bit]] = words[position]
        if int(entry[at.FLAGS]) & at.FORMAT_1:
            priced = _was_priced(entry, entries[row - 1, at.PRICE] if row else math.nan)
            entry[at.FLAGS] = int(entry[at.FLAGS]) & ~at.PRICED | at.PRICED * priced
        start = end
    return True


@lean_kernel
def _was_priced(entry: Vector, previous: float) -> bool:
    """Format 1 did not say. A price gave its return exactly, where a return that moved the price seldom does."""
    if math.isnan(previous) or math.isnan(entry[at.PRICE]):
        return not math.isnan(entry[at.PRICE])
    transform = int(entry[at.TAG]) >> at.TRANSFORM_SHIFT & 0xFF
    return return_between(previous, entry[at.PRICE], transform) == entry[at.RETURN]
