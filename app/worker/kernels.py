"""Compiling kernels before they are needed."""

import numpy as np

import engine
from app.services.ingest.service import compile_ticks
from app.services.symbols.compiling import compile_reading

COMMON_FITS = (("garch", "normal"), ("gjr", "t"))


def compile_loop_kernels() -> None:
    """Those that the event loop calls. It must not wait for numba's lock while a fit compiles: leases would lapse."""
    compile_ticks()
    compile_reading()


def compile_fit(model: str, dist: str) -> None:
    engine.fit(np.random.default_rng(0).standard_t(5, 300), model, dist).to_dict()
