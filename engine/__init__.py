"""Volatility estimators and risk measures: numerics only.

`fit` estimates a model on a whole series, `replay` runs a streaming estimator over one, `backtest` compares models
out of sample, `portfolio` gives the risk of a book, and `bars` makes bars from trades. Each is imported on first
use, so that a process loads only the kernels that it runs.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.backtesting.run import backtest
    from engine.fitting.result import Fit
    from engine.intraday.fit import fit
    from engine.online.bars import Bars, bars
    from engine.online.replay import Replay, replay
    from engine.portfolio.run import Portfolio, portfolio
    from engine.simulation import simulate

__all__ = ["Bars", "Fit", "Portfolio", "Replay", "backtest", "bars", "fit", "portfolio", "replay", "simulate"]

_HOMES = {
    "backtest": "engine.backtesting.run",
    "bars": "engine.online.bars",
    "Bars": "engine.online.bars",
    "fit": "engine.intraday.fit",
    "Fit": "engine.fitting.result",
    "portfolio": "engine.portfolio.run",
    "Portfolio": "engine.portfolio.run",
    "replay": "engine.online.replay",
    "Replay": "engine.online.replay",
    "simulate": "engine.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_HOMES[name]), name)
    return value


class _Engine(ModuleType):
    def __setattr__(self, name: str, value: Any) -> None:
        """Importing the package `engine.portfolio` would otherwise put it in the place of the function."""
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Engine
