"""Volatility estimators and risk measures: numerics only.

`fit` estimates a model on a whole series, `replay` runs a streaming estimator over one, and `backtest` compares
models out of sample. Each is imported on first use, so that a process loads only the kernels that it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.backtesting.run import backtest
    from engine.fitting.fit import fit
    from engine.fitting.result import Fit
    from engine.online.replay import Replay, replay
    from engine.simulation import simulate

__all__ = ["Fit", "Replay", "backtest", "fit", "replay", "simulate"]

_HOMES = {
    "backtest": "engine.backtesting.run",
    "fit": "engine.fitting.fit",
    "Fit": "engine.fitting.result",
    "replay": "engine.online.replay",
    "Replay": "engine.online.replay",
    "simulate": "engine.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_HOMES[name]), name)
    return value
