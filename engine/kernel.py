"""The decorator that compiles a function with numba, and the array types that kernels take."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numpy.typing import NDArray

from engine.compiler.pipeline import Kernel

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first use, cache on disk and release the GIL. Division by zero gives an infinity or NaN.

    lean: count no references to arrays, and so make none. Unless it is given, a kernel follows its first caller.
    compact: leave loops as they are written. For short loops that is no slower, and compiles far sooner.
    apart: never inline it, so that its loops are compiled once, and not as those of a compact caller.
    Other options are those of `numba.njit`.
    """
    if function is None:
        return functools.partial(kernel, **options)
    return function if cast(Any, numba.config).DISABLE_JIT else Kernel(function, **options)


def unchecked(function: Function, *examples: Any) -> Function:
    """A kernel compiled for arguments like these, whose calls must have just such types and array layouts.

    Telling the types of named tuples would otherwise take several microseconds at each call.
    """
    compiled: Any = function
    return compiled.compile(tuple(map(numba.typeof, examples))) if isinstance(function, Kernel) else function


def is_compiled(function: Any) -> bool:
    """Whether a kernel has been called, so that another call like it will not wait for the compiler."""
    return not isinstance(function, Kernel) or bool(function.overloads)


lean_kernel = kernel(lean=True)
"""For a kernel that makes no array. Counting references to its arguments would cost more than its work."""
