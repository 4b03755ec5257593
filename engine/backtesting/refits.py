"""Forecasts from a model that is refitted as the window moves.

The windows are cut into blocks, by their number alone. A block's first fit starts cold and each later one starts
from the fit before it, so blocks can run side by side, and no forecast depends on the threads or on later returns.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from engine.backtesting import any_model, recursions
from engine.backtesting.pool import Task
from engine.backtesting.windows import Block, Recall, Windows
from engine.control import Control

WINDOWS_PER_BLOCK = 32


@dataclass
class Refits:
    """Cuts one model's windows into tasks, and covers the failed ones with the last good fit."""

    windows: Windows
    _good_end: int = 0
    _recall: Recall | None = None

    def tasks(self) -> list[Task]:
        """A task for each block of windows."""
        ends = self.windows.schedule.ends
        return [partial(self._run, ends[i : i + WINDOWS_PER_BLOCK]) for i in range(0, len(ends), WINDOWS_PER_BLOCK)]

    def _run(self, ends: range, control: Control) -> Callable[[], None]:
        fitter = recursions if recursions.suits(self.windows.entry) else any_model
        return partial(self._join, ends, fitter.fit_block(self.windows, ends, control))

    def _join(self, ends: range, block: Block) -> None:
        """Take in a block, once all those before it are in."""
        schedule, forecasts = self.windows.schedule, self.windows.forecasts
        forecasts.refits += len(ends)
        forecasts.failures |= block.failures
        for end in ends:
            if end in block.recalls or end not in block.failures:
                self._cover_up_to(end)
                self._good_end, self._recall = end, block.recalls.get(end)
        if ends[-1] == schedule.ends[-1]:
            self._cover_up_to(schedule.nobs)

    def _cover_up_to(self, stop: int) -> None:
        """Let the last good fit forecast for the failed windows between it and `stop`."""
        first = self._good_end + self.windows.schedule.refit_every
        if self._recall is not None and first < stop:
            with suppress(ValueError):  # a window that is all but constant may refuse a second fit: it goes unscored
                self.windows.forecast(self._recall(), self._good_end, first, stop)
