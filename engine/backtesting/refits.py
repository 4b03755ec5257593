"""Forecasts from a model that is refitted as the window moves.

The windows are cut into blocks, by their number alone. A block's first fit starts cold and each later one starts
from the fit before it, so blocks can run side by side, and no forecast depends on the threads or on later returns.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from engine.backtesting.entries import Entry
from engine.backtesting.forecasts import Forecasts
from engine.backtesting.plan import Schedule
from engine.backtesting.pool import Task
from engine.control import Control
from engine.fitting.fit import fit
from engine.fitting.result import Fit
from engine.kernel import Vector
from engine.risk.distributions import empirical_tail, lower_tail

WINDOWS_PER_BLOCK = 32


class Standing(NamedTuple):
    """A good fit, and the end of its window. It forecasts until there is another."""

    fit: Fit
    end: int


@dataclass
class Refits:
    """Fills one model's `forecasts`."""

    entry: Entry
    returns: Vector
    schedule: Schedule
    levels: tuple[float, ...]
    forecasts: Forecasts
    _standing: Standing | None = None

    def tasks(self) -> list[Task]:
        """A task for each block of windows."""
        ends = self.schedule.ends
        return [partial(self._run, ends[i : i + WINDOWS_PER_BLOCK]) for i in range(0, len(ends), WINDOWS_PER_BLOCK)]

    def _run(self, ends: range, control: Control) -> Callable[[], None]:
        """Fit a block's windows, and forecast from its first good fit up to its last."""
        failures: dict[int, str] = {}
        standing = None
        for index, end in enumerate(ends):
            refit, failure = self._refit(end, standing, control.part(index / len(ends), (index + 1) / len(ends)))
            if failure is not None:
                failures[end] = failure
            if refit is not None:
                self._forecast(standing, end)
                standing = Standing(refit, end)
        return partial(self._join, ends, failures, standing)

    def _join(self, ends: range, failures: dict[int, str], last_good: Standing | None) -> None:
        """Carry the last good fit of earlier blocks up to this one's first, and the last of all to the end."""
        self.forecasts.refits += len(ends)
        self.forecasts.failures |= failures
        if last_good is not None:
            self._forecast(self._standing, next((end for end in ends if end not in failures), ends[0]))
            self._standing = last_good
        if ends[-1] == self.schedule.ends[-1]:
            self._forecast(self._standing, self.returns.size)

    def _refit(self, end: int, before: Standing | None, control: Control) -> tuple[Fit | None, str | None]:
        """The fit to use, if any, and why it failed, if it did. A warm start that fails is tried again cold."""
        window = self.returns[self.schedule.start(end) : end]
        if before is not None:
            refit, failure = _attempt(
                window, self.entry.model, self.entry.options | {"start": before.fit.params}, control
            )
            if failure is None:
                return refit, None
        refit, failure = _attempt(window, self.entry.model, self.entry.options, control)
        # The very first window has no earlier parameters to fall back on, so its best point has to do.
        return (refit if failure is None or end == self.schedule.window else None), failure

    def _forecast(self, standing: Standing | None, stop: int) -> None:
        if standing is None:
            return
        rows = slice(standing.end, stop)
        means, variances = standing.fit.filter(self.returns[rows])
        quantiles, tail_means = np.array([self._tail(standing.fit, 1.0 - level) for level in self.levels]).T
        self.forecasts.write(rows, means, variances, quantiles, tail_means)

    def _tail(self, fitted: Fit, probability: float) -> tuple[float, float]:
        if self.entry.risk == "empirical":
            return empirical_tail(probability, fitted.residuals)
        return lower_tail(probability, fitted.dist, fitted.params.get("nu"), fitted.params.get("skew"))


def _attempt(window: Vector, model: str, options: dict[str, Any], control: Control) -> tuple[Fit | None, str | None]:
    """A fit that can forecast, if there is one, and what went wrong, if anything did."""
    try:
        refit = fit(window, model, control=control, **options)
    except (ValueError, ArithmeticError) as error:
        return None, str(error)
    if not 0.0 < refit.forecast(1)[0] < math.inf:
        return None, "the fit has no finite forecast"
    return refit, (refit.message or "the solver did not converge") if refit.status == "fallback" else None
