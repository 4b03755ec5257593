"""The time zones of this process's symbols, joined into one vector for kernels."""

import threading

import numpy as np

from engine.kernel import Vector
from engine.online.zone_names import UTC
from engine.online.zones import zone_vector

_starts = {UTC: 0}
_table = zone_vector(UTC)
_adding = threading.Lock()


def zone_start(name: str) -> int:
    """Where the zone is in `zone_table`, now and from now on."""
    global _table
    if name not in _starts:
        with _adding:
            start, _table = _table.size, np.concatenate([_table, zone_vector(name)])
            _starts[name] = start
    return _starts[name]


def zone_table() -> Vector:
    return _table
