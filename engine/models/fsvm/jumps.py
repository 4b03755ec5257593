"""The abrupt changes in a fitted log-volatility path."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.kernel import Indices, Vector

NONZERO = 1e-3
MIN_SIZE = 0.1
"""The smallest change of log-volatility that is reported: about 10%."""


def find_jumps(innovations: Vector, positions: Indices) -> list[dict[str, Any]]:
    """The changes in time order. `positions` has each innovation's index in the caller's returns.

    The penalty is the same for one jump as for a staircase, so steps in one direction within log T periods, the
    universal penalty's block, count as one change, dated at the largest.
    """
    jumps = []
    for steps in _staircases(innovations, math.log(innovations.size)):
        size = sum(steps.values())
        if abs(size) >= MIN_SIZE:
            largest = max(steps, key=lambda t: abs(steps[t]))
            jumps.append({"index": int(positions[largest]), "size": size, "direction": "up" if size > 0 else "down"})
    return jumps


def _staircases(innovations: Vector, span: float) -> Iterator[dict[int, float]]:
    """The non-zero innovations by period, in groups of one sign that each cover at most `span` periods."""
    moved = np.flatnonzero(np.abs(innovations) > NONZERO)
    steps: dict[int, float] = {}
    for t, size in zip(moved.tolist(), innovations[moved].tolist(), strict=True):
        first = next(iter(steps), t)
        if steps and (t - first > span or size * steps[first] < 0.0):
            yield steps
            steps = {}
        steps[t] = size
    yield steps
