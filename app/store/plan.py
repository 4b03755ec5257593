"""The plan of a commit: a row for each symbol, as lua/commit.lua reads it."""

import struct
from collections.abc import Sequence

# A row of a plan, in words: these, then each entry as its size in bytes and its words. With no entry, a size of 0.
TOKEN = 0  # not a float: the last word of the history as it was read; zeros for an empty one
MODE = 1  # the sum of those below that apply
COUNT = 2  # of entries
REST = 3  # the bytes after the first entry
ROW_HEAD = 4
REPLACES = 1  # the first entry takes the place of the history's last
NAMES_RECORD = 2  # the symbol has a `Checkpoint`


def plan_row(token: bytes, mode: int, entries: Sequence[bytes]) -> bytes:
    sized = [struct.pack("<d", len(entry)) + entry for entry in entries or [b""]]
    return token + struct.pack("<ddd", mode, len(entries), sum(map(len, sized[1:]))) + b"".join(sized)
