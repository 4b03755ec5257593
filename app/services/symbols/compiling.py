"""Compiles the kernels that reading and changing a symbol call, so that the event loop never has to."""

import numpy as np

from app.services.symbols.bulk_results import compile_results
from app.services.symbols.descriptions import description
from app.services.symbols.forecasts import latest_forecast
from app.services.symbols.specs import new_record
from app.settings.server import FeedSettings
from app.store import layout as at
from app.store import log
from app.store.appends import compile_appends
from app.store.entries import decode_entries, encode_entry
from app.store.record import Record
from app.store.symbols import Snapshot
from app.store.zones import zone_table
from engine.online import forecaster


def compile_reading() -> None:
    """Replay a few entries into a symbol with a calendar, and read all that can be read of it."""
    blank = new_record(FeedSettings(bar="1h"))
    entries, words = decode_entries([encode_entry(blank.latest)] * 60), blank.words()
    entries[:, at.SEQ] = entries[:, at.FIRST_SEQ] = np.arange(1, 61)
    entries[:, at.TIME], entries[:, at.RETURN] = 3600.0 * np.arange(60), np.resize([0.01, -0.02], 60)
    log.retake(words, zone_table(), entries)
    record = Record.of_words(words)
    description("trial", Snapshot(record, {}, entries))
    latest_forecast("trial", record, [0.9], 2)
    forecaster.learn_gains(record.forecaster, np.zeros(1))


def compile_bulk() -> None:
    """Until these are compiled, large requests take a slower way."""
    compile_appends()
    compile_results()
