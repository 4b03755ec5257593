"""What a symbol's model is, and the state that it has after the symbol's kept ticks."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.problems import invalid
from app.services.ingest.ledger import return_between
from app.store import layout as at
from app.store.record import Record
from engine.inputs import DEFAULT_LEVELS, MAX_RETURN
from engine.kernel import Matrix, Vector
from engine.online.registry import DEFAULT_MODEL, new_state


@dataclass(frozen=True)
class ModelSpec:
    """The arguments of `new_state`, and the first tick that the model is to see."""

    model: str = DEFAULT_MODEL
    options: dict[str, Any] = field(default_factory=dict)
    params: dict[str, float] | None = None
    from_seq: int = 1

    def new_state(self) -> Vector:
        return new_state(self.model, self.params, **self.options)


def new_record() -> Record:
    """The record of a symbol with default settings and no ticks."""
    return Record.new(new_state(), DEFAULT_LEVELS, time.time())


def returns_in(transform: str, entries: Matrix) -> Vector:
    """Each entry's return under `transform`, with NaN for a tick that has none.

    Ticks that came under another transform are worked out anew from their prices. Until the symbol has a price, its
    transform plays no part, and returns stand as they were sent.
    """
    code = at.TRANSFORMS.index(transform)
    returns, prices = entries[:, at.RETURN].copy(), entries[:, at.PRICE]
    other = (entries[:, at.TAG].astype(np.int64) >> at.TRANSFORM_SHIFT & 0xFF != code) & ~np.isnan(prices)
    for index in np.flatnonzero(other).tolist():
        price, seq = float(prices[index]), int(entries[index, at.SEQ])
        if code != at.DIFF and price <= 0.0:
            raise invalid("/transform", f"Tick {seq} has the price {price!r}, which has no {transform} return.")
        returns[index] = return_between(float(prices[index - 1]), price, code) if index else np.nan
        if abs(returns[index]) > MAX_RETURN:
            raise invalid("/transform", f"The {transform} return of tick {seq} would be too large.")
    if other.any():
        returns[np.isnan(prices)] = np.nan
    return returns
