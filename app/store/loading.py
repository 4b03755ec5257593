"""From what Redis holds of a symbol to its present state: verify the checkpoint, and replay the entries since."""

from app.store import format1, log
from app.store import layout as at
from app.store.entries import decode_entries, follow_on
from app.store.record import Record, damaged, digest_of, sealed_words
from app.store.zones import zone_start, zone_table


def load_record(symbol: str, blob: bytes | int | None, tail: list[bytes]) -> Record | None:
    """None for a symbol that does not exist. `blob` and `tail` are as lua/read.lua gives them."""
    if blob is None and not tail:
        return None
    if not isinstance(blob, bytes):
        raise damaged(symbol)
    old = blob.startswith(format1.SIGNATURE)
    words = sealed_words(blob, format1.SIGNATURE if old else at.SIGNATURE)
    if words is None:
        raise damaged(symbol, blob)
    try:
        entries = decode_entries(tail)
    except ValueError:
        raise damaged(symbol) from None
    record = format1.migrated(words, entries) if old else Record.of_words(words)
    record.header[at.ZONE_START] = zone_start(record.timezone)
    record.digest, record.last_stored = digest_of(blob), tail[-1] if tail else b""
    record.partial = old and len(tail) == 1 and record.seq > 1
    last_seq = entries[-1, at.SEQ] if tail else 0
    if last_seq != record.seq:
        entries = entries[entries[:, at.SEQ] > record.seq]
        if old or last_seq < record.seq or entries[0, at.FIRST_SEQ] > record.seq + 1 or not follow_on(entries):
            raise damaged(symbol)
        log.retake(words, zone_table(), entries)
        record.latest[:] = entries[-1]
    return record
