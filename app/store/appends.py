"""The rows of a large commit that need no check, as plain commands. Redis runs them in half the time of a script's."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.octets import Octets, copy_octets, octets_of
from app.store import layout as at
from app.store.plan import COUNT, MODE, NAMES_RECORD, REPLACES, REST, ROW_HEAD, plan_row
from engine.kernel import Indices, Vector, lean_kernel

CHECKED, APPENDED = b"?y"

_LSET, _LAST, _RPUSHX = map(octets_of, (b"*4\r\n$4\r\nLSET\r\n", b"$2\r\n-1\r\n", b"$6\r\nRPUSHX\r\n"))
_ARRAY, _STRING, _RETURN, _NEWLINE, _ZERO = b"*$\r\n0"
_FRAMING = 64  # bytes that a row's commands take beyond its keys and its part of the plan, at most


class Appends(NamedTuple):
    """`commands` are in Redis's protocol, and `rows` has the row of each. `plan` is what is left for the script."""

    commands: bytes
    rows: Indices
    plan: bytes
    marks: Octets
    """CHECKED or APPENDED, for each row."""

    def verdicts(self, answer: bytes, replies: list[Any], failed: int) -> bytes:
        """The script's answer, with `failed` for each row whose history was missing or of another type."""
        if set(map(type, replies)) <= {int, bytes} and all(replies):
            return answer
        verdicts = np.frombuffer(bytearray(answer), np.uint8)
        verdicts[self.rows[[isinstance(reply, Exception) or not reply for reply in replies]]] = failed
        return verdicts.tobytes()


def split(plan: bytes, histories: list[bytes], sure: NDArray[np.bool_]) -> Appends:
    """Take out of a plan the `sure` rows that have no checkpoint. `histories` are the rows' keys."""
    keys, count = b"\n".join([*histories, b""]), len(histories)
    commands = np.empty(2 * len(plan) + 2 * len(keys) + _FRAMING * count, np.uint8)
    left, rows, marks = np.empty(len(plan), np.uint8), np.empty(2 * count, np.int64), np.empty(count, np.uint8)
    ends = split_rows(np.frombuffer(plan), octets_of(plan), octets_of(keys), sure, commands, rows, left, marks)
    return Appends(commands[: ends[0]].tobytes(), rows[: ends[1]], left[: ends[2]].tobytes(), marks)


def compile_appends() -> None:
    split(plan_row(bytes(at.WORD), 0, [bytes(at.WORD)]), [b"trial"], np.ones(1, np.bool_))


@lean_kernel
def split_rows(
    words: Vector,
    plan: Octets,
    keys: Octets,
    sure: NDArray[np.bool_],
    commands: Octets,
    rows: Indices,
    left: Octets,
    marks: Octets,
) -> tuple[int, int, int]:
    """`words` is a view of `plan`. Gives the lengths of `commands`, `rows` and `left`."""
    end, sent, kept, head, key_end = 0, 0, 0, 0, -1
    for row in range(sure.size):
        key_start = key_end = key_end + 1
        while keys[key_end] != _NEWLINE:
            key_end += 1
        key, entry, count = keys[key_start:key_end], head + ROW_HEAD, int(words[head + COUNT])
        next_head = entry + 1 + int(words[entry] + words[head + REST]) // at.WORD
        marks[row] = APPENDED if sure[row] and words[head + MODE] < NAMES_RECORD else CHECKED
        if marks[row] == CHECKED:
            kept = copy_octets(plan[at.WORD * head : at.WORD * next_head], left, kept)
            count = 0
        replaces = int(words[head + MODE] == REPLACES)
        for index in range(count):
            if index < replaces:
                end = copy_octets(_LAST, commands, _string(key, commands, copy_octets(_LSET, commands, end)))
            elif index == replaces:
                end = copy_octets(_RPUSHX, commands, _length(_ARRAY, 2 + count - index, commands, end))
                end = _string(key, commands, end)
            if index <= replaces:
                rows[sent] = row
                sent += 1
            start, entry = entry + 1, entry + 1 + int(words[entry]) // at.WORD
            end = _string(plan[at.WORD * start : at.WORD * entry], commands, end)
        head = next_head
    return end, sent, kept


@lean_kernel
def _string(text: Octets, commands: Octets, start: int) -> int:
    end = copy_octets(text, commands, _length(_STRING, text.size, commands, start))
    commands[end], commands[end + 1] = _RETURN, _NEWLINE
    return end + 2


@lean_kernel
def _length(kind: int, length: int, commands: Octets, start: int) -> int:
    commands[start], end, power = kind, start + 1, 1
    while 10 * power <= length:
        power *= 10
    while power:
        commands[end] = _ZERO + length // power % 10
        end, power = end + 1, power // 10
    commands[end], commands[end + 1] = _RETURN, _NEWLINE
    return end + 2
