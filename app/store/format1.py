"""Records of format version 1, which were written whole with each tick. Its entries are valid as they are."""

import struct

import numpy as np

from app.store import layout as at
from app.store.entries import decode_entries
from app.store.record import Record
from engine.kernel import Matrix, Vector
from engine.online import chain, forecaster, open_bar, suspects
from engine.online.chain import Feed
from engine.online.transforms import TRANSFORMS

SIGNATURE = at.MAGIC + struct.pack("<I", 1)

TAIL_ENTRIES = 5000
"""The tail of gains forgets all but a hundredth of what came before so many returns."""

_CREATED, _RECEIVED, _CLOCK, _TRANSFORM_SINCE, _REFIT_EVERY, _REFIT_AT, _REVISION, _STATE_WORDS, _LATEST = range(2, 11)
_RISK, _WINDOW_WORDS = 6, 7


def migrated(words: Vector, entries: Matrix) -> Record:
    """The record in the present format, with no bar. It learns what format 1 did not keep from its last `entries`."""
    levels = at.tag_byte(words[_LATEST + at.TAG], at.LEVELS_SHIFT)
    windows = _LATEST + _RISK + at.RISK_WORDS * levels
    state = windows + _WINDOW_WORDS * levels
    marks = state + int(words[_STATE_WORDS])
    (latest,) = decode_entries([words[_LATEST:windows].tobytes()])
    feed = Feed(bar="none", transform=TRANSFORMS[at.tag_byte(latest[at.TAG], at.TRANSFORM_SHIFT)])
    published = latest[at.RISK + at.LEVEL :: at.RISK_WORDS][:levels].tolist()
    record = Record.new(chain.new_chain(words[state:marks], feed), published, words[_CREATED])
    record.latest, record.marks = latest, words[marks:]
    record.latest[[at.RECEIVED, at.FLAGS]] = words[_RECEIVED], 0
    record.windows[:, :_WINDOW_WORDS] = words[windows:state].reshape(-1, _WINDOW_WORDS)
    record.header[[at.CLOCK, at.TRANSFORM_SINCE]] = words[[_CLOCK, _TRANSFORM_SINCE]]
    record.header[[at.REFIT_EVERY, at.REFIT_IN]] = words[_REFIT_EVERY], max(words[_REFIT_AT] - latest[at.SEQ], 0.0)
    record.header[at.CLOCK_SEQ] = entries[entries[:, at.TIME] == words[_CLOCK], at.SEQ].max(initial=0.0)
    record.header[at.UNSAVED] = at.MOST_UNSAVED
    record.state[chain.BAR + open_bar.CLOSE] = latest[at.PRICE]
    _learn(record, entries[entries[:, at.SEQ] >= words[_TRANSFORM_SINCE]])
    return record


def _learn(record: Record, entries: Matrix) -> None:
    returns = entries[:, at.RETURN]
    forecaster.learn_gains(record.forecaster, returns[1:] / np.sqrt(entries[:-1, at.VARIANCE]))
    moves = np.abs(returns[np.abs(returns) > 0.0][-100:])
    if moves.size:
        record.state[chain.RETURNS_SEEN] = 1.0
        record.state[chain.SUSPECTS + suspects.MOVES] = moves.size
        record.state[chain.SUSPECTS + suspects.TYPICAL] = np.minimum(moves, suspects.MANY * np.median(moves)).mean()
