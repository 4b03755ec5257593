"""Progress and cancellation for long computations."""

from collections.abc import Callable


class Cancelled(Exception):
    """The computation was stopped through its `Control`."""


class Control:
    """Shared between a computation and whoever watches it, from any thread.

    The computation calls `report` between bounded slices of work. The watcher reads `progress` and may `cancel`.
    """

    def __init__(self, on_progress: Callable[[float], None] | None = None) -> None:
        self.progress = 0.0
        self.cancelled = False
        self._on_progress = on_progress

    def cancel(self) -> None:
        """Make the next `report` raise `Cancelled`."""
        self.cancelled = True

    def report(self, fraction: float) -> None:
        """Record the share of the work that is done. Progress never goes back."""
        if self.cancelled:
            raise Cancelled
        self.progress = max(self.progress, min(fraction, 1.0))
        if self._on_progress is not None:
            self._on_progress(self.progress)

    def part(self, start: float, end: float) -> "Control":
        """A control for a stage of the work, whose 0 to 1 counts as `start` to `end` here."""
        return Control(lambda fraction: self.report(start + (end - start) * fraction))
