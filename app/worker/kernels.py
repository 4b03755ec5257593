"""Compiling kernels before they are needed."""

import numpy as np

import engine
from app.services.ingest.ledger import return_between
from app.services.ingest.service import compile_kernels
from app.services.symbols.specs import new_record
from app.store.layout import LOG
from app.store.record import Record
from engine.online.replay import advance

COMMON_FITS = (("garch", "normal"), ("gjr", "t"))


def compile_loop_kernels() -> None:
    """Those that the event loop calls. It must not wait for numba's lock while a fit compiles: leases would lapse."""
    compile_kernels()
    record = Record.decode("warm-up", new_record().encode())
    advance(record.state, np.array([return_between(1.0, 2.0, LOG)]))


def compile_fit(model: str, dist: str) -> None:
    engine.fit(np.random.default_rng(0).standard_t(5, 300), model, dist).to_dict()
