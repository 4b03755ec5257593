"""The decorator that compiles a function with numba, and the array types that kernels take."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from ((?:engine|app)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first use, cache on disk and release the GIL. `options` go to `numba.njit`.

    Division follows IEEE 754: it gives an infinity or NaN and never raises.
    """
    if function is None:
        return functools.partial(kernel, **options)
    compiled: Any = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    if not cast(Any, numba.config).DISABLE_JIT:
        # numba checks only the kernel's own file, yet compiles in the callees and constants of other files.
        compiled._cache._cache_file._source_stamp = _fingerprint(Path(function.__code__.co_filename))
    return compiled


lean_kernel = kernel(_nrt=False)
"""For a kernel that makes no array. Counting references to its arguments would cost more than its work."""


@functools.cache
def _fingerprint(source: Path) -> bytes:
    """A hash of a file and of all the project's modules that it imports, however indirectly."""
    seen, waiting = {source}, [source]
    while waiting:
        found = _read(waiting.pop())[1] - seen
        seen |= found
        waiting.extend(found)
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in seen))).digest()


@functools.cache
def _read(source: Path) -> tuple[bytes, frozenset[Path]]:
    """A file's hash, and the modules named by its top-level `from engine... import` and `from app...` lines."""
    content = source.read_bytes()
    candidates = set()
    for module, names in _IMPORT.findall(content.decode()):
        base = _ROOT.joinpath(*module.split("."))
        candidates.add(base.with_suffix(".py"))
        candidates.update(base / f"{name}.py" for name in re.findall(r"\w+", names))
    return hashlib.sha256(content).digest(), frozenset(path for path in candidates if path.is_file())
