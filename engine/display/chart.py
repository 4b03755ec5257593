"""Outcomes over time, under the lines that were forecast for them."""

from typing import Any

import numpy as np

from engine.frames.dates import as_array, readings
from engine.kernel import Vector

_LINES = ("#1f5fa8", "#d9820b", "#2a8a5c", "#8456b0", "#7a5c3e", "#1a9aa8")
_OUTCOME, _BREACH = "#a9b1bb", "#c62828"


class Chart:
    def __init__(self, axes: Any, dates: Any) -> None:
        if axes is None:
            try:
                from matplotlib import pyplot
            except ImportError:
                raise ImportError("plot() needs matplotlib: pip install matplotlib") from None
            axes = pyplot.subplots(figsize=(10, 4.5), layout="constrained")[1]
        self._axes, self._lines = axes, 0
        times = [] if dates is None else [stamps for stamps in readings(as_array(dates)) if stamps.dtype.kind == "M"]
        self._times = next((stamps for stamps in times if not (stamps[1:] < stamps[:-1]).any()), None)

    def outcomes(self, values: Vector, title: str, unit: str) -> None:
        self._axes.plot(self._x(values), values, color=_OUTCOME, linewidth=0.6, label=unit)
        self._axes.set_title(_literal(title), loc="left")
        self._axes.set_ylabel(unit)

    def line(self, values: Vector, label: str, mirrored: bool = False) -> None:
        colour, self._lines = _LINES[self._lines % len(_LINES)], self._lines + 1
        self._axes.plot(self._x(values), values, color=colour, linewidth=1.0, label=_literal(label))
        if mirrored:
            self._axes.plot(self._x(values), -values, color=colour, linewidth=1.0)

    def breaches(self, values: Vector, breached: np.ndarray, label: str) -> None:
        label = _literal(f"{label} ({np.count_nonzero(breached):,})")
        self._axes.scatter(self._x(values)[breached], values[breached], s=12, color=_BREACH, zorder=3, label=label)

    def finish(self) -> Any:
        from matplotlib.dates import ConciseDateFormatter

        axes = self._axes
        if self._times is None:
            axes.set_xlabel("Period")
        else:
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.margins(x=0.005)
        axes.grid(axis="y", alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=4, frameon=False)
        return axes

    def _x(self, values: Vector) -> np.ndarray:
        return np.arange(values.size) if self._times is None else self._times


def _literal(text: str) -> str:
    """matplotlib reads what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")
