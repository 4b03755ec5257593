"""What a job is asked to do, and the form in which that is stored."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from app.services.jobs import regressors
from engine.backtesting.plan import QUICK_FITTED_MODELS, QUICK_STREAM_MODELS
from engine.fitting.registry import USUAL_MODELS
from engine.inputs import DEFAULT_LEVELS
from engine.kernel import Matrix

Source = Literal["returns", "prices", "symbol", "symbols", "schedule"]

SERVING = "serving"
"""The name of a symbol's serving model in a backtest."""

_SPREAD = 16
"""A list of symbols is cut into this many parts at least, if it is long enough."""
_QUICK_PART, _SCHEDULED_PART, _SLOW_PART = 16, 8, 2


@dataclass(frozen=True)
class Order:
    """`options` go to `engine.fit` or `engine.backtest`. A scheduled refit finds its own with each symbol."""

    kind: Literal["fit", "backtest"]
    source: Source
    options: dict[str, Any] = field(default_factory=dict)
    symbol: str | None = None
    last: int | None = None
    """Use only this many of the latest returns."""
    horizon: int = 1
    levels: Sequence[float] = DEFAULT_LEVELS
    apply: bool = False
    ranges: bool = False
    """Whether highs and lows follow the returns in the input."""
    forecasts: bool = False
    serving: bool = False
    """Whether a backtest also scores the symbol's serving model."""

    @property
    def many(self) -> bool:
        return self.source in ("symbols", "schedule")

    @property
    def models(self) -> int:
        """How many a backtest compares, at most."""
        return len(self.options.get("models", QUICK_STREAM_MODELS + QUICK_FITTED_MODELS)) + self.serving

    def encode(self) -> bytes:
        return json.dumps(asdict(self)).encode()

    @classmethod
    def decode(cls, stored: bytes) -> "Order":
        return cls(**json.loads(stored))

    def pack_symbols(self, symbols: Sequence[str]) -> list[bytes]:
        """The input of each part. Parts are short, since other jobs get their turn between them."""
        quick = self.kind == "fit" and self.options.get("model", "garch") in USUAL_MODELS
        most = _SCHEDULED_PART if self.source == "schedule" else _QUICK_PART if quick else _SLOW_PART
        size = min(max(len(symbols) // _SPREAD, 1), most)
        return [json.dumps(symbols[start : start + size]).encode() for start in range(0, len(symbols), size)]

    def unpack_symbols(self, stored: bytes) -> list[str] | None:
        """None where the input is a series."""
        return json.loads(stored) if self.symbol or self.many else None

    def unpack_series(self, stored: bytes) -> Matrix:
        """A row of returns, and with `ranges` one each of highs and lows. Those of any regressors follow."""
        rows = (3 if self.ranges else 1) + regressors.count_rows(self.options)
        return np.frombuffer(stored, "<f8").reshape(rows, -1).astype(np.float64)

    def with_regressors(self, rows: Sequence[Any] | Matrix) -> "Order":
        """The order with the values of its regressors, from the rows of its input."""
        return replace(self, options=regressors.restore(self.options, rows[3 if self.ranges else 1 :]))


def pack_series(rows: Sequence[Any]) -> bytes:
    return np.asarray(rows, "<f8").tobytes()
