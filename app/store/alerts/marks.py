"""What rules remember of a symbol, in the last words of its record. A rule with nothing to remember has no mark."""

from collections.abc import Mapping

import numpy as np

from engine.kernel import Vector

# A mark: the rule's id, how the rule stands, and when it last fired.
RULE, STANDING, FIRED_AT, MARK_WORDS = range(4)

# Any positive standing is firing. That of a jump is the volatility under which it clears.
QUIET, FIRING, LEVEL_MISSING = 0.0, 1.0, -1.0

Mark = tuple[float, float]
"""A standing, and when the rule last fired."""


def decode_marks(words: Vector) -> dict[float, Mark]:
    return {rule: (standing, fired_at) for rule, standing, fired_at in words.reshape(-1, MARK_WORDS).tolist()}


def encode_marks(marks: Mapping[float, Mark]) -> Vector:
    return np.array([word for rule, mark in marks.items() for word in (rule, *mark)], np.float64)
