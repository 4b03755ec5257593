"""Progress of long work, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from app.cli.errors import remark

_LOG_EVERY = 5.0


@contextmanager
def progress(doing: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done. A terminal gets a bar, and a log a line now and then."""
    console = Console(stderr=True, soft_wrap=True)
    if not console.is_terminal:
        yield _log_lines(doing)
        return
    columns = TextColumn(doing, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda done: bar.update(task, total=1.0 if 0.0 < done < 1.0 else None, completed=min(done, 0.99))


def _log_lines(doing: str) -> Callable[[float], None]:
    said = time.monotonic()

    def report(done: float) -> None:
        nonlocal said
        if time.monotonic() > said + _LOG_EVERY and done < 1.0:
            said = time.monotonic()
            remark(f"{doing}: {done:.0%}")

    return report


@contextmanager
def noting_compilation() -> Iterator[None]:
    """Say once why the first run is slow, if a kernel has to be compiled."""
    from numba.core.event import Event, Listener, install_listener

    class Notice(Listener):
        given = False

        def on_start(self, event: Event) -> None:
            if not self.given:
                self.given = True
                remark("Compiling kernels on first use; later runs start at once.")

        def on_end(self, event: Event) -> None:
            pass

    with install_listener("numba:compile", Notice()):
        yield
