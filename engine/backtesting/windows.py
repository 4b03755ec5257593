"""One refitted model's windows, and what comes of fitting a block of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.backtesting.entries import Entry, options_from
from engine.backtesting.forecasts import Forecasts
from engine.backtesting.plan import Schedule
from engine.control import Control
from engine.fitting.fit import fit
from engine.fitting.result import Fit
from engine.kernel import Vector

Recall = Callable[[], Fit]


@dataclass
class Block:
    """What a block leaves besides the forecasts of its usable windows. Keys are the windows' ends."""

    failures: dict[int, str] = field(default_factory=dict)
    recalls: dict[int, Recall] = field(default_factory=dict)
    """The fit of each usable window that a failed one may follow."""


@dataclass(frozen=True)
class Windows:
    """A model, the returns that it is refitted to, and where its forecasts go."""

    entry: Entry
    returns: Vector
    schedule: Schedule
    levels: tuple[float, ...]
    forecasts: Forecasts

    def fit(self, end: int, start: dict[str, float] | None = None, control: Control | None = None) -> Fit:
        """Fit the window that ends at `end`, from the parameters `start` if given."""
        first = self.schedule.start(end)
        warm: dict[str, Any] = {} if start is None else {"start": start}
        options = options_from(self.entry.options, first, end) | warm
        return fit(self.returns[first:end], self.entry.model, control=control, **options)

    def forecast(self, fitted: Fit, end: int, first: int, stop: int) -> None:
        """Write the forecasts for returns[first:stop] of a fit whose window ends at `end`."""
        means, variances = fitted.filter(self.returns[end:stop])
        method = self.entry.risk or "model"
        quantiles, tail_means = np.array([fitted.tail(1.0 - level, method) for level in self.levels]).T
        skipped = first - end
        self.forecasts.write(slice(first, stop), means[skipped:], variances[skipped:], quantiles, tail_means)
