"""A second process that fills the cache of kernels while the first has other work."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.compiler.cache import is_on_disk
from engine.compiler.pipeline import Kernel

Wait = Callable[[], object]


def no_wait() -> None:
    pass


@contextmanager
def compiling_elsewhere(module: str, kernel: Any) -> Iterator[Wait]:
    """Run a module beside the block, if `kernel` is not cached and there is a second core.

    Gives a function that waits for the module's next line of output. What it fails to compile is compiled when needed.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores < 2 or not isinstance(kernel, Kernel) or is_on_disk(kernel):
        yield no_wait
        return
    # The package is named by its path, and -P keeps one of the working directory from taking its place.
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
    command, environment = [sys.executable, "-P", "-u", "-m", module], os.environ | {"PYTHONPATH": path}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as helper:
        output = helper.stdout
        assert output
        try:
            yield lambda: output.readline() or helper.wait()
        finally:
            helper.kill()
