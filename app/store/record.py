"""One symbol's record: its checkpoint, or the state that the entries since have led to."""

import hashlib
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.problems import Problem
from app.store import layout as at
from app.store import log
from app.store.entries import USUAL
from app.store.version import FORMAT_VERSION
from app.store.zones import zone_start
from engine.kernel import Matrix, Vector
from engine.models.state import MODEL
from engine.online import chain, forecaster
from engine.online.chain import Feed
from engine.online.transforms import TRANSFORMS
from engine.online.zone_names import UTC

NO_TOKEN = bytes(at.WORD)


def damaged(symbol: str, blob: bytes = b"") -> Problem:
    """Why a stored record cannot be used."""
    version = struct.unpack_from("<I", blob, len(at.MAGIC))[0] if len(blob) >= at.WORD else 0
    if blob.startswith(at.MAGIC) and version > FORMAT_VERSION:
        detail = f"The state of {symbol!r} has format version {version}; this release reads version {FORMAT_VERSION}."
        return Problem(409, "unknown-format", f"{detail} It is left as it is, for a later release.")
    detail = f"The stored state of {symbol!r} is corrupt, and is left as it is. Restore a backup, or delete the symbol."
    return Problem(409, "corrupt-state", detail)


def digest_of(blob: bytes) -> bytes:
    """What Redis's scripts can check a stored record by."""
    return hashlib.sha1(blob, usedforsecurity=False).hexdigest().encode()


def sealed_words(blob: bytes, signature: bytes) -> Vector | None:
    """The words of a stored record, if it has this signature and is whole."""
    if len(blob) % at.WORD or len(blob) <= 2 * at.WORD or not blob.startswith(signature):
        return None
    words = np.frombuffer(bytearray(blob))
    bits = words.view(np.uint64)
    return words if bits[at.CHECKSUM] == at.checksum(bits[at.CHECKSUM + 1 :], bits.size) else None


@dataclass
class Record:
    """The parts that app.store.layout describes, and what the store held when they were read."""

    header: Vector
    latest: Vector
    windows: Matrix
    state: Vector
    marks: Vector
    digest: bytes = b""
    """Of the stored checkpoint; empty for a new record."""
    last_stored: bytes = b""
    """The history's last entry. It is as it was published, while `latest` follows corrections and settings."""
    last_amended: Vector | None = None
    """That entry as a correction wants it stored."""
    partial: bool = False
    """Read from format 1 without the history that it has to learn from: good for its latest forecast, and no more."""

    @classmethod
    def new(cls, state: Vector, levels: Sequence[float], now: float, timezone: str = UTC) -> "Record":
        """The record of a chain that has had no tick."""
        header, latest = np.zeros(at.LATEST), USUAL.copy()
        header[[at.CREATED, at.CLOCK, at.TRANSFORM_SINCE, at.ZONE_START]] = now, math.nan, 1, zone_start(timezone)
        header[at.ZONE_NAME :] = np.frombuffer(timezone.encode().ljust(at.WORD * (at.LATEST - at.ZONE_NAME), b"\0"))
        latest[[at.SEQ, at.FIRST_SEQ, at.TAG]] = 0
        record = cls(header, latest, np.empty((0, at.WINDOW_WORDS)), state, np.empty(0))
        record.reforecast(levels)
        return record

    @classmethod
    def of_words(cls, words: Vector) -> "Record":
        """Its parts are views of `words`."""
        state = at.WINDOWS + at.WINDOW_WORDS * at.tag_byte(words[at.LATEST + at.TAG], at.LEVELS_SHIFT)
        marks = state + int(words[at.STATE_WORDS])
        windows = words[at.WINDOWS : state].reshape(-1, at.WINDOW_WORDS)
        return cls(words[: at.LATEST], words[at.LATEST : at.WINDOWS], windows, words[state:marks], words[marks:])

    def words(self) -> Vector:
        """A copy as one vector, as kernels take it."""
        words = np.concatenate([self.header, self.latest, self.windows.ravel(), self.state, self.marks])
        words[at.STATE_WORDS] = self.state.size
        return words

    def encode(self) -> bytes:
        assert not self.partial
        words = self.words()
        words[at.UNSAVED] = words[at.ZONE_START] = 0.0
        bits = words.view(np.uint64)
        bits[at.CHECKSUM] = at.checksum(bits[at.CHECKSUM + 1 :], bits.size)
        return at.SIGNATURE + words[at.CHECKSUM :].tobytes()

    @property
    def token(self) -> bytes:
        """The end of the history, which every commit to the symbol changes."""
        return self.last_stored[-at.WORD :] or NO_TOKEN

    @property
    def seq(self) -> int:
        return int(self.latest[at.SEQ])

    @property
    def created(self) -> float:
        return float(self.header[at.CREATED])

    @property
    def revision(self) -> int:
        """Rises with each correction and each change of settings. Later entries carry it."""
        return int(self.latest[at.REVISION])

    @property
    def levels(self) -> list[float]:
        return self.latest[at.RISK + at.LEVEL :: at.RISK_WORDS][: len(self.windows)].tolist()

    @property
    def transform(self) -> str:
        return TRANSFORMS[at.tag_byte(self.latest[at.TAG], at.TRANSFORM_SHIFT)]

    @property
    def timezone(self) -> str:
        return self.header[at.ZONE_NAME :].tobytes().rstrip(b"\0").decode()

    @property
    def feed(self) -> Feed:
        return chain.feed_of(self.state, self.timezone)

    @property
    def forecaster(self) -> Vector:
        return self.state[chain.FORECASTER :]

    @property
    def suspect_seq(self) -> int | None:
        """The latest suspect tick that no correction has mended."""
        return (
            self.seq if at.tag_byte(self.latest[at.FLAGS], at.CAUSE_SHIFT) else int(self.header[at.SUSPECT_SEQ]) or None
        )

    def reforecast(self, levels: Sequence[float]) -> None:
        """Make the latest forecast anew from `state`. A level that stays keeps its window and its last breach."""
        old, flags = {level: index for index, level in enumerate(self.levels)}, int(self.latest[at.FLAGS])
        old_breaches, old_crossed = at.tag_byte(self.latest[at.TAG], at.BREACHES_SHIFT), flags >> at.CROSSED_SHIFT
        breaches = crossed = 0
        windows = np.zeros((len(levels), at.WINDOW_WORDS))
        windows[:, at.LIMIT] = math.nan
        for index, level in enumerate(levels):
            if level in old:
                windows[index] = self.windows[old[level]]
                breaches |= (old_breaches >> old[level] & 1) << index
                crossed |= (old_crossed >> old[level] & 1) << index
        self.windows = windows
        self.latest[at.RISK : at.FORECAST_WORDS] = math.nan
        self.latest[at.RISK + at.LEVEL :: at.RISK_WORDS][: len(levels)] = levels
        flags &= ~(0xFF << at.CROSSED_SHIFT | at.SHORT)
        self.latest[at.FLAGS] = flags | crossed << at.CROSSED_SHIFT | at.SHORT * int(self.state[chain.SIDE])
        self.latest[at.TAG] = (
            int(forecaster.model_state(self.forecaster)[MODEL]) << at.MODEL_SHIFT
            | int(self.state[chain.TRANSFORM]) << at.TRANSFORM_SHIFT
            | len(levels) << at.LEVELS_SHIFT
            | breaches << at.BREACHES_SHIFT
        )
        log.publish(self.latest, self.state, np.empty(log.SCRATCH_WORDS))
