"""What a stream model offers, and the checked reading of its options and parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from engine.kernel import Vector

MAX_ORDER = 5
MAX_PERSISTENCE = 1.0 - 1e-6


class Fields:
    """A caller's options or parameters. A model reads those it knows, and `finish` refuses the rest."""

    def __init__(self, model: str, kind: str, given: Mapping[str, Any] | None) -> None:
        if not isinstance(given, Mapping | None):
            raise ValueError(f"{kind}s must map names to values, got {type(given).__name__}")
        self._model, self._kind = model, kind
        self._given = {name: value for name, value in (given or {}).items() if value is not None}
        self._known: dict[str, None] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def number(self, name: str, default: float | None, low: float, high: float) -> float:
        """A number from `low` to `high`; required where there is no default."""
        value = self._read(name, default)
        if name not in self:
            return value
        if not _is_number(value) or not low <= value <= high:
            raise self._wrong(name, f"a number from {low:.10g} to {high:.10g}")
        return float(value)

    def integer(self, name: str, default: int | None, low: int, high: int) -> int:
        """A whole number from `low` to `high`."""
        value = self._read(name, default)
        if not _is_number(value) or not (low <= value <= high and value % 1 == 0):
            raise self._wrong(name, f"a whole number from {low} to {high}")
        return math.floor(value)

    def choice(self, name: str, *allowed: Any) -> Any:
        """One of `allowed`, of which the first is the default."""
        value = self._read(name, allowed[0])
        if not isinstance(value, type(allowed[0])) or value not in allowed:
            raise self._wrong(name, " or ".join(map(repr, allowed)))
        return value

    def order(self, prefix: str) -> int:
        """The highest lag, up to MAX_ORDER, among the names `prefix`1, `prefix`2 and so on; 0 for none."""
        return max((lag for lag in range(1, MAX_ORDER + 1) if f"{prefix}{lag}" in self), default=0)

    def finish(self) -> None:
        """Refuse any name that was not read."""
        for name in self._given:
            if name not in self._known:
                allowed = ", ".join(self._known) or "none"
                raise ValueError(f"unknown {self._kind} {name!r:.40} for model {self._model}: it takes {allowed}")

    def _read(self, name: str, default: Any) -> Any:
        self._known[name] = None
        if default is None and name not in self:
            raise ValueError(f"{self._model} needs the {self._kind} {name}")
        return self._given.get(name, default)

    def _wrong(self, name: str, expected: str) -> ValueError:
        return ValueError(f"{self._kind} {name} of {self._model} must be {expected}, got {self._given[name]!r:.40}")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


@dataclass(frozen=True)
class Reading:
    """A state in readable form. `options` and `params` are valid input for a new state of the same model."""

    options: dict[str, Any]
    params: dict[str, float | None]
    persistence: float
    long_run_variance: float | None


@dataclass(frozen=True)
class StreamModel:
    """The Python side of a model. Its kernel, `update(state, ret) -> next variance`, is called from `models.update`."""

    name: str
    code: int
    """Stored in every state: never changed or used again."""
    build: Callable[[Fields, Fields], Vector]
    """(options, params) -> a new state. The registry fills in its code and distribution."""
    read: Callable[[Vector], Reading]
    forecast: Callable[[Vector, int], Vector]
    """(ready state, horizon) -> the expected variance of each coming period."""
    typical: Mapping[str, float] = field(default_factory=dict)
    """For a model with fixed parameters: those of daily decimal returns, with a volatility near 1%."""


def numbered(prefix: str, values: Vector) -> dict[str, float | None]:
    """{"alpha1": ..., "alpha2": ...}"""
    return {f"{prefix}{lag}": float(value) for lag, value in enumerate(values, start=1)}


def reverting_path(first: float, omega: float, carry: Vector, pending: Vector, horizon: int) -> Vector:
    """x[0] = first, and x[h] = ω + pending[h-1] + Σ carry[k]·x[h-1-k] over the terms that exist.

    This is the multi-step forecast of a GARCH: `carry` is α + β by lag, and `pending` what past periods still add.
    """
    path, weights, known = [first], carry.tolist(), pending.tolist()
    for ahead in range(horizon - 1):
        carried = sum(weight * value for weight, value in zip(weights, reversed(path), strict=False))
        path.append(omega + (known[ahead] if ahead < len(known) else 0.0) + carried)
    return np.array(path)
