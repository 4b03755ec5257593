"""A second process that compiles the kernels which all families share, while the first compiles those of its model."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from engine.fitting.qmle.estimate import unchecked_describe
from engine.fitting.qmle.model import QmleModel
from engine.fitting.qmle.objective import climb, unchecked_climb
from engine.fitting.qmle.starts import unchecked_is_clear
from engine.fitting.registry import find_model
from engine.kernel import needs_compiling


@contextmanager
def head_start(model: str) -> Iterator[None]:
    """The block finds the kernels in the cache, or else compiles them as it would have anyway."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores < 2 or not isinstance(find_model(model), QmleModel) or not needs_compiling(climb):
        yield
        return
    # The package is named by its path, and -P keeps one of the working directory from taking its place.
    command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH")]))
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, stdout=quiet, stderr=quiet) as helper:
        try:
            yield
        finally:
            helper.kill()


if __name__ == "__main__":
    unchecked_climb()
    unchecked_describe()
    unchecked_is_clear()
