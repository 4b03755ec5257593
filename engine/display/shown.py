"""What every result can do: print itself, and become a data frame or a chart."""

from importlib import import_module
from typing import Any, ClassVar


class Shown:
    """`_view` names the module of this package that has the result's `report`, `columns` and `draw`.

    It is imported on first use, so that no process that only computes pays for it.
    """

    _view: ClassVar[str]

    def to_frame(self, library: str | None = None) -> Any:
        """A row for each return, under the input's dates. `library` is pandas or polars, and by default the input's."""
        from engine.frames.output import make_frame

        given = getattr(self, "given", None)
        return make_frame(self._viewer().columns(self), given and given.dates, library or (given and given.library))

    def plot(self, ax: Any = None) -> Any:
        """Draw the usual chart with matplotlib, on `ax` or in a new figure. Returns the axes."""
        from engine.display.chart import Chart

        given = getattr(self, "given", None)
        chart = Chart(ax, given and given.dates)
        self._viewer().draw(self, chart)
        return chart.finish()

    def __repr__(self) -> str:
        return self._viewer().report(self).text()

    def _repr_html_(self) -> str:
        return self._viewer().report(self).html()

    def _viewer(self) -> Any:
        return import_module(f"engine.display.{self._view}")
