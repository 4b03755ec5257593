"""A caller's returns as bars, with their pattern.

The factors are those that a stream learns bar by bar, so they look no further ahead than each bar's own time, and a fit
that goes live sees the returns that it was fitted on.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.fitting.options import flag
from engine.frames.given import Given
from engine.kernel import Indices, Vector
from engine.online.durations import format_bar, parse_bar
from engine.online.given_times import read_times


@dataclass(frozen=True, eq=False)
class Pattern:
    """What each bar's squared return is divided by, and the forecaster that knows the factors after the last."""

    factors: Vector
    forecaster: Vector
    bar: str | None
    timezone: str

    def divide(self, returns: Vector) -> Vector:
        return returns / np.sqrt(self.factors)

    def ahead(self, horizon: int) -> Vector:
        """The factors of the bars that are expected next."""
        from engine.online.forecaster import factor_path

        return factor_path(self.forecaster, horizon)

    def describe(self) -> dict[str, Any]:
        return {"bar": self.bar, "timezone": self.timezone}


@dataclass(frozen=True, eq=False)
class Bars:
    """A return for each bar. `firsts` has the first of each one's rows, where rows were added up."""

    given: Given
    pattern: Pattern | None = None
    firsts: Indices | None = None


def in_bars(given: Given, times: Any, timezone: str | None, bar: str, calendar: bool | Pattern) -> Bars:
    """Add up the returns that share a bar, and learn their pattern, unless `calendar` is one that is known already."""
    if isinstance(calendar, Pattern):
        return Bars(given, calendar)
    if times is None and given.dates is None and (timezone, bar, calendar) == (None, "auto", True):
        return Bars(given)
    bar = format_bar(parse_bar(bar))
    seconds, zone = read_times(given, times, timezone, bar)
    if (not flag("calendar", calendar) and bar == "auto") or seconds is None or bar == "none":
        return Bars(given)

    from engine.online.forecaster import has_pattern
    from engine.online.replay import IRREGULAR_TIMES, replay

    run = replay(given.values, "ewma", times=seconds, timezone=zone, bar=bar, calendar=calendar)
    given.warnings += [warning for warning in run.warnings if warning == IRREGULAR_TIMES]
    firsts = np.flatnonzero(run.opens)
    pattern = Pattern(run.factors[firsts], run.forecaster, run.bar, zone) if has_pattern(run.forecaster) else None
    if firsts.size == given.values.size:
        return Bars(given, pattern)
    lasts = np.append(firsts[1:], given.values.size) - 1
    return Bars(given.merged(np.add.reduceat(given.values, firsts), lasts), pattern, firsts)
