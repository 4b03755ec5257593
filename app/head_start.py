"""The service's kernels can be compiled in a second process, while the first still imports its libraries."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from app.processes import end_with_parent
from app.services.ingest.ledger import apply_runs
from engine.compiler.helper import Wait, compiling_elsewhere, no_wait
from engine.kernel import unchecked


def head_start(workers: int) -> AbstractContextManager[Wait]:
    """The first wait ends when ticks can be taken, and the second when symbols can be read."""
    return compiling_elsewhere(__name__, apply_runs) if workers == 1 else nullcontext(no_wait)


def compile_ledger() -> None:
    """The largest kernel of a tick, with no wait for the libraries that a trial tick would import."""
    vector, matrix, table = np.empty(2), np.empty((2, 2)), np.empty((2, 2), np.int64)
    ticks, results = (vector, vector, matrix, matrix, matrix, 0.0), (matrix, matrix, matrix, vector)
    unchecked(apply_runs, vector, vector, table, table, *ticks, matrix, matrix.view(np.uint64), *results)


if __name__ == "__main__":
    end_with_parent()
    compile_ledger()
    from app.services.ingest.service import compile_ticks

    compile_ticks()
    print()
    from app.services.symbols.compiling import compile_reading

    compile_reading()
