"""One symbol's record, taken apart for reading or for a change other than a tick."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.problems import Problem
from app.store import layout as at
from app.store.database import FORMAT_VERSION
from engine.kernel import Matrix, Vector
from engine.online.stream import model_code, risk, variance


def damaged(symbol: str, blob: bytes = b"") -> Problem:
    """Why a stored record cannot be used."""
    if blob.startswith(at.MAGIC) and len(blob) >= at.WORD and not blob.startswith(at.SIGNATURE):
        (version,) = struct.unpack_from("<I", blob, len(at.MAGIC))
        detail = f"The state of {symbol!r} has format version {version}; this release reads version {FORMAT_VERSION}."
        return Problem(409, "unknown-format", f"{detail} It is left as it is, for a later release.")
    detail = f"The stored state of {symbol!r} is corrupt, and is left as it is. Restore a backup, or delete the symbol."
    return Problem(409, "corrupt-state", detail)


@dataclass
class Record:
    """The parts that app.store.layout describes. `token` names the stored revision, and is empty for a new record."""

    header: Vector
    latest: Vector
    windows: Matrix
    state: Vector
    marks: Vector
    token: bytes = b""

    @classmethod
    def new(cls, state: Vector, levels: Sequence[float], now: float) -> "Record":
        header = np.zeros(at.LATEST)
        header[[at.CREATED, at.RECEIVED, at.CLOCK, at.TRANSFORM_SINCE]] = now, np.nan, np.nan, 1
        latest = np.full(at.RISK, np.nan)
        latest[[at.SEQ, at.TAG]] = 0
        record = cls(header, latest, np.empty((0, at.WINDOW_WORDS)), state, np.empty(0))
        record.reforecast(levels, "log")
        return record

    @classmethod
    def decode(cls, symbol: str, blob: bytes) -> "Record":
        sound = np.zeros(1, np.bool_)
        if len(blob) % at.WORD == 0:
            words = np.frombuffer(bytearray(blob))
            at.verify(words.view(np.uint64), np.array([0, words.size]), sound)
        if not sound[0]:
            raise damaged(symbol, blob)
        windows, state, marks = at.part_starts(words)
        return cls(
            header=words[: at.LATEST],
            latest=words[at.LATEST : windows],
            windows=words[windows:state].reshape(-1, at.WINDOW_WORDS),
            state=words[state:marks],
            marks=words[marks:],
            token=blob[: at.TOKEN_BYTES],
        )

    def encode(self) -> bytes:
        words = np.concatenate([self.header, self.latest, self.windows.ravel(), self.state, self.marks])
        words[at.STATE_WORDS] = self.state.size
        at.seal(words.view(np.uint64), np.array([0, words.size]))
        return words.tobytes()

    @property
    def seq(self) -> int:
        return int(self.latest[at.SEQ])

    @property
    def created(self) -> float:
        return float(self.header[at.CREATED])

    @property
    def levels(self) -> list[float]:
        return self.latest[at.RISK + at.LEVEL :: at.RISK_WORDS].tolist()

    @property
    def transform(self) -> str:
        return at.TRANSFORMS[at.tag_byte(self.latest[at.TAG], at.TRANSFORM_SHIFT)]

    def reforecast(self, levels: Sequence[float], transform: str) -> None:
        """Make the latest forecast anew from `state`. A level that stays keeps its window and its last breach."""
        old = {level: index for index, level in enumerate(self.levels)}
        old_breaches = at.tag_byte(self.latest[at.TAG], at.BREACHES_SHIFT)
        breaches = 0
        windows = np.zeros((len(levels), at.WINDOW_WORDS))
        for index, level in enumerate(levels):
            if level in old:
                windows[index] = self.windows[old[level]]
                breaches |= (old_breaches >> old[level] & 1) << index
        measures = np.empty((at.RISK_WORDS, len(levels)))
        measures[at.LEVEL] = levels
        risk(self.state, measures[at.LEVEL], measures[at.VALUE_AT_RISK], measures[at.EXPECTED_SHORTFALL])
        self.windows = windows
        self.latest = np.concatenate([self.latest[: at.RISK], measures.T.ravel()])
        self.latest[at.VARIANCE] = variance(self.state)
        self.latest[at.TAG] = (
            model_code(self.state) << at.MODEL_SHIFT
            | at.TRANSFORMS.index(transform) << at.TRANSFORM_SHIFT
            | len(levels) << at.LEVELS_SHIFT
            | breaches << at.BREACHES_SHIFT
        )


def decode_entries(blobs: Sequence[bytes]) -> Matrix:
    """Stored entries as rows. Those with fewer levels than the widest end in NaN."""
    width = max(map(len, blobs), default=at.RISK * at.WORD)
    padding = struct.pack("<d", np.nan) * at.MAX_ENTRY
    joined = bytearray().join(blob + padding[: width - len(blob)] for blob in blobs)
    return np.frombuffer(joined).reshape(len(blobs), width // at.WORD)
