"""A column's cells, held as offsets into a buffer, and their grouping by value or by shape.

A cell's shape is its text with every digit written as 9. A million dates or prices have a few dozen shapes. Each shape
is parsed once, in Python, into a plan that a kernel then applies to all of its cells.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.files.errors import FileError
from app.files.series import Integers
from app.files.tables.scanning import Bytes, Offsets, append_cells, classify

MAX_CELL_BYTES = 400
"""A longer cell is cut. No date, number or symbol is that long."""

MAX_SHAPES = 20_000

_SAME = np.arange(256, dtype=np.uint8)
_NINES = np.where((ord("0") <= _SAME) & (ord("9") >= _SAME), np.uint8(ord("9")), _SAME)
_TEXT_NINES = str.maketrans("012345678", "9" * 9)


@dataclass(frozen=True)
class Cells:
    """Cell i is `data[begins[i]:ends[i]]`, in UTF-8. `data` is read-only."""

    data: Bytes
    begins: Offsets
    ends: Offsets

    def __len__(self) -> int:
        return self.begins.size

    def raw(self, index: int) -> bytes:
        return self.data[self.begins[index] : self.ends[index]][:MAX_CELL_BYTES].tobytes()

    def text(self, index: int) -> str:
        return clean(self.raw(index))

    def texts(self) -> list[str]:
        return [self.text(index) for index in range(len(self))]

    def distinct(self) -> int:
        """The count of different cells."""
        return self._classify(_SAME)[1].size

    def codes(self) -> Integers:
        """A number for each cell, from 0 in order of first appearance, that equal cells share."""
        return self._classify(_SAME)[0].astype(np.int64)

    def by_value(self) -> Iterator[tuple[str, Integers]]:
        """Each different cell, in order of first appearance, with the positions that hold it."""
        codes, examples = self._classify(_SAME)
        order = np.argsort(codes.astype(np.min_scalar_type(examples.size)), kind="stable")
        for example, where in zip(examples, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=False):
            yield self.text(example), where

    def by_shape(self) -> "Shapes":
        codes, examples = self._classify(_NINES)
        if examples.size > MAX_SHAPES:
            raise FileError("a column that should hold dates or numbers holds free text")
        counts = np.bincount(codes).tolist() if examples.size > 1 else [len(self)]
        groups = [
            Group(self.raw(example), count, code)
            for code, (example, count) in enumerate(zip(examples, counts, strict=False))
        ]
        return Shapes(self, codes, groups)

    def joined(self, later: "Cells", glue: str, width: int = 0) -> "Cells":
        """Each cell followed by `glue` and the matching cell of `later`, which is filled with zeros up to `width`."""
        room = (self.ends - self.begins) + (later.ends - later.begins) + np.uint32(1 + width)
        begins = np.cumsum(room, dtype=np.uint32) - room
        data, ends = np.empty(int(room.sum()), np.uint8), begins.copy()
        append_cells(self.data, self.begins, self.ends, 0, 0, data, ends)
        append_cells(later.data, later.begins, later.ends, ord(glue), width, data, ends)
        data.flags.writeable = False
        return Cells(data, begins, ends)

    def _classify(self, folded: Bytes) -> tuple[Offsets, Offsets]:
        slots = np.zeros(2 << len(self).bit_length(), np.uint32)
        codes, examples = np.empty_like(self.begins), np.empty_like(self.begins)
        count = classify(self.data, self.begins, self.ends, folded, slots, codes, examples)
        return codes, examples[:count]


@dataclass
class Group:
    """The `count` cells of one shape, of which `raw` is the first."""

    raw: bytes
    count: int
    code: int

    @cached_property
    def example(self) -> str:
        return clean(self.raw)

    @cached_property
    def shape(self) -> str:
        return shape_of(self.example)

    @cached_property
    def digits(self) -> list[int]:
        """The offsets of the digits within each cell."""
        return [offset for offset, byte in enumerate(self.raw) if ord("0") <= byte <= ord("9")]

    def offset(self, position: int) -> int:
        """The offset within each cell of the digit at a position in the shape."""
        return self.digits[self.shape.count("9", 0, position)]


@dataclass(frozen=True)
class Shapes:
    """A column's cells, each with the code of its group."""

    cells: Cells
    codes: Offsets
    groups: list[Group]

    def digits(self, group: Group, count: int | None = None) -> Bytes:
        """The digits of a group's cells as ASCII codes, a row for each cell; all, or the first `count`."""
        return self.cells.data[self.cells.begins[self.codes == group.code, None] + np.array(group.digits[:count])]


def shape_of(text: str) -> str:
    return text.translate(_TEXT_NINES)


def clean(cell: bytes) -> str:
    """A cell's text without quotation marks and outer spaces. Excel's ="0123" is unwrapped too."""
    text = cell.decode(errors="replace").strip()
    if len(text) > 1 and text.startswith(('"', '="')) and text.endswith('"'):
        return text.removeprefix("=")[1:-1].replace('""', '"').strip()
    return text
