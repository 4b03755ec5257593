"""The service's kernels can be compiled in a second process, while the first still imports its libraries."""

from contextlib import AbstractContextManager, nullcontext

from app.processes import end_with_parent
from app.services.ingest.ledger import apply_runs
from engine.compiler.helper import Wait, compiling_elsewhere, no_wait


def head_start(workers: int) -> AbstractContextManager[Wait]:
    """The first wait ends when ticks can be taken, and the second when symbols can be read."""
    return compiling_elsewhere(__name__, apply_runs) if workers == 1 else nullcontext(no_wait)


if __name__ == "__main__":
    end_with_parent()
    from app.services.ingest.service import compile_ticks

    compile_ticks()
    print()
    from app.services.symbols.compiling import compile_reading

    compile_reading()
