"""A block of windows fitted one by one through `engine.fit`, which serves every model."""

import math

from engine.backtesting.windows import Block, Recall, Windows
from engine.control import Control
from engine.fitting.result import Fit

ALWAYS_COLD = ("auto", "fsvm")
"""These search everywhere, wherever they start."""


def fit_block(windows: Windows, ends: range, control: Control) -> Block:
    """Fit each window and write its forecasts. A warm start that fails is tried again cold."""
    block, start = Block(), None
    for index, end in enumerate(ends):
        stage = control.part(index / len(ends), (index + 1) / len(ends))
        fitted, failure = _attempt(windows, end, start, stage)
        if failure is not None and start is not None:
            fitted, failure = _attempt(windows, end, None, stage)
        if failure is not None:
            block.failures[end] = failure
        # The very first window has no earlier parameters to fall back on, so its best point has to do.
        if fitted is not None and (failure is None or end == windows.schedule.window):
            windows.forecast(fitted, end, end, end + ends.step)
            block.recalls[end] = _keep(fitted)
            if end - ends.step not in block.failures:
                block.recalls.pop(end - ends.step, None)
            start = None if windows.entry.model in ALWAYS_COLD else fitted.params
    return block


def _attempt(
    windows: Windows, end: int, start: dict[str, float] | None, control: Control
) -> tuple[Fit | None, str | None]:
    """A fit that can forecast, if there is one, and what went wrong, if anything did."""
    try:
        fitted = windows.fit(end, start, control)
    except (ValueError, ArithmeticError) as error:
        return None, str(error)
    if not 0.0 < fitted.forecast(1)[0] < math.inf:
        return None, "the fit has no finite forecast"
    return fitted, "the solver did not converge" if fitted.status == "fallback" else None


def _keep(fitted: Fit) -> Recall:
    return lambda: fitted
