"""The kernels that walk over a file's bytes. Offsets are unsigned, which spares numba a check at every byte."""

import numpy as np
from numpy.typing import NDArray

from engine.kernel import Indices, kernel

Bytes = NDArray[np.uint8]
Offsets = NDArray[np.uint32]

NEWLINE, RETURN, SPACE, QUOTE, ZERO, EQUALS = b'\n\r "0='
MAX_LINES_IN_CELL = 20
FIRST, LINE = 0, 1


@kernel
def count_marks(data: Bytes, separator: int) -> tuple[int, int]:
    """The counts of separators and of line ends, those inside quotation marks included."""
    separators = line_ends = 0
    for at in range(data.size - 1):
        separators += data[at] == separator
        line_ends += (data[at] == NEWLINE) | ((data[at] == RETURN) & (data[at + 1] != NEWLINE))
    return separators + (data[-1] == separator), line_ends + 1


@kernel
def _closing_quote(data: Bytes, opening: int, separator: int) -> tuple[int, int]:
    """Where a quoted cell closes, and its count of newlines. A mark that opens no proper cell is ordinary text."""
    before = opening - 1
    while before >= 0 and data[before] != separator and (data[before] == SPACE or data[before] == EQUALS):
        before -= 1
    if before >= 0 and data[before] != separator and data[before] != NEWLINE and data[before] != RETURN:
        return opening, 0
    at, newlines = opening + 1, 0
    while at < data.size and newlines <= MAX_LINES_IN_CELL:
        if data[at] == QUOTE:
            after = at + 1
            if after < data.size and data[after] == QUOTE:
                at += 2
                continue
            while after < data.size and data[after] == SPACE and separator != SPACE:
                after += 1
            if after == data.size or data[after] == separator or data[after] == NEWLINE or data[after] == RETURN:
                return at, newlines
            break
        newlines += data[at] == NEWLINE
        at += 1
    return opening, 0


@kernel
def split(data: Bytes, separator: int, quote: int, starts: Offsets, rows: Offsets) -> int:
    """Fill in where each cell starts, and each row's FIRST cell and LINE. Returns the count of rows.

    A cell ends one byte before the next one starts. Both outputs get one more entry, for what would come next.
    """
    cell, row, line, at = 0, 0, 1, 0
    starts[0], rows[FIRST, 0], rows[LINE, 0] = 0, 0, 1
    while at < data.size:
        byte = data[np.uint64(at)]
        if byte == separator:
            cell += 1
            starts[cell] = at + 1
        elif byte <= QUOTE:
            if byte == quote:
                at, newlines = _closing_quote(data, at, separator)
                line += newlines
            elif byte == NEWLINE or (byte == RETURN and (at + 1 == data.size or data[at + 1] != NEWLINE)):
                cell, row, line = cell + 1, row + 1, line + 1
                starts[cell], rows[FIRST, row], rows[LINE, row] = at + 1, cell, line
        at += 1
    if data[-1] != NEWLINE and data[-1] != RETURN:
        cell, row = cell + 1, row + 1
        starts[cell], rows[FIRST, row] = data.size + 1, cell
    return row


@kernel
def cut_column(
    data: Bytes, starts: Offsets, firsts: Offsets, rows: Indices, column: int, begins: Offsets, ends: Offsets
) -> None:
    """Fill in the bounds of a column's cells, without outer spaces. A row that is too short gets an empty cell."""
    for index in range(rows.size):
        row = np.uint64(rows[index])
        cell = firsts[row] + column
        begin = end = 0
        if cell < firsts[row + np.uint64(1)]:
            begin, end = starts[np.uint64(cell)] + 0, starts[np.uint64(cell + 1)] - 1
            while begin < end and data[np.uint64(begin)] <= SPACE:
                begin += 1
            while begin < end and data[np.uint64(end - 1)] <= SPACE:
                end -= 1
        begins[index], ends[index] = begin, end


@kernel
def append_cells(data: Bytes, begins: Offsets, ends: Offsets, glue: int, width: int, out: Bytes, at: Offsets) -> None:
    """Write each cell at its place in `out`, and move the place on.

    Quotation marks are left out. A cell that is not empty gets `glue` (unless 0) and zeros up to `width` before it.
    """
    for index in range(begins.size):
        begin, end, place = begins[index] + 0, ends[index] + 0, at[index] + 0
        if end - begin > 1 and data[begin] == QUOTE:
            begin, end = begin + 1, end - 1
        if begin < end:
            if glue:
                out[place] = glue
                place += 1
            for _ in range(width - (end - begin)):
                out[place] = ZERO
                place += 1
            for source in range(begin, end):
                out[np.uint64(place)] = data[np.uint64(source)]
                place += 1
        at[index] = place


@kernel
def classify(
    data: Bytes, begins: Offsets, ends: Offsets, folded: Bytes, slots: Offsets, codes: Offsets, examples: Offsets
) -> int:
    """Give one code to all cells that are equal once each byte is `folded`. Returns the count of codes.

    `examples` gets each code's first cell. `slots` is an empty hash table: zeros, a power of two above the cell count.
    """
    count = code = 0
    for index in range(begins.size):
        begin, length = np.uint64(begins[index]), ends[index] - begins[index]
        slot = -1
        while True:  # try the previous cell's code first, then the table
            if count:
                other = np.uint64(begins[examples[code]])
                differences = (ends[examples[code]] - other) ^ length
                if not differences:
                    for at in range(length):
                        differences |= folded[data[begin + at]] ^ folded[data[other + at]]
                    if not differences:
                        break
            if slot < 0:
                for at in range(length):
                    slot = (slot * 1_000_003) ^ folded[data[begin + at]]
                slot ^= slot >> 29
            slot = (slot + 1) & (slots.size - 1)
            if not slots[slot]:
                examples[count], code = index, count
                count += 1
                slots[slot] = count
                break
            code = slots[slot] - 1
        codes[index] = code
    return count
