"""Moving copies of records on by what other processes have committed, which costs far less than loading them anew."""

import numpy as np
from numpy.typing import NDArray

from app.store import layout as at
from app.store import log
from app.store.connection import Script
from app.store.database import Database
from app.store.entries import decode_entries
from app.store.zones import zone_table
from engine.kernel import Indices, Vector

_NEWS = Script("news")
_SUPERSEDES, _READ_ANEW = 128, 255


async def catch_up(
    database: Database, symbols: list[str], words: Vector, starts: Indices, ends: Indices, tokens: Indices
) -> NDArray[np.bool_]:
    """Bring the records words[starts[i]:ends[i]] of a lane's symbols, and their tokens, up to date in place.

    Gives which of them cannot be, and are of no more use. A ValueError says that of all: an entry is damaged.
    """
    bits = words.view(np.int64)
    seen = np.column_stack([bits[starts + at.CHECKSUM], tokens, bits[starts + at.LATEST + at.SEQ]])
    keys = database.keys.of_symbols(symbols, "record") + database.keys.of_symbols(symbols, "history")
    arguments = at.WORD * at.CHECKSUM, at.MOST_UNSAVED, seen.tobytes()
    summary, *blobs = await database.redis.run(_NEWS, keys, arguments, patient=False)
    codes, entries = np.frombuffer(summary, np.uint8).astype(np.int64), decode_entries(blobs)
    lost = codes == _READ_ANEW
    counts = np.where(lost, 0, codes % _SUPERSEDES)
    moved, zones = np.flatnonzero(counts), zone_table()
    stops, latest = counts.cumsum()[moved], starts[moved] + at.LATEST
    firsts, superseding = stops - counts[moved], codes[moved] >= _SUPERSEDES

    expected = np.roll(entries[:, at.SEQ], 1) + 1.0
    expected[firsts] = np.where(superseding, words[latest + at.FIRST_SEQ], words[latest + at.SEQ] + 1.0)
    lost[np.repeat(moved, counts[moved])[entries[:, at.FIRST_SEQ] != expected]] = True
    for start, end, first, stop in np.column_stack([starts[moved], ends[moved], firsts, stops])[~lost[moved]].tolist():
        log.retake(words[start:end], zones, entries[first:stop])
    # A superseded entry cannot show that the bars before it are the stored ones, as a failover may have lost some.
    lost[moved] |= superseding & (words[latest + at.VARIANCE] != entries[stops - 1, at.VARIANCE])
    words[latest[:, None] + np.arange(at.ENTRY_WORDS)] = entries[stops - 1]
    tokens[moved] = np.frombuffer(b"".join([blobs[stop - 1][-at.WORD :] for stop in stops.tolist()]), np.int64)
    return lost
