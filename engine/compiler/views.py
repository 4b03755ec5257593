"""Arrays that own no memory. They have no references to count, so lean kernels can make them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled_as(typer: Callable[..., Any]) -> Callable[[Function], Function]:
    """The decorated function says what the instructions do, and runs where compilation is turned off."""
    return lambda plain: plain if cast(Any, numba.config).DISABLE_JIT else cast(Any, intrinsic(typer))


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    array, word = context.make_array(kind)(context, builder), context.get_constant(types.intp, 8)
    strides = [word] if len(shape) == 1 else [builder.mul(shape[1], word), word]
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=word, meminfo=None)
    return array._getvalue()


def _on_stack(context: Any, builder: Any, signature: Any, shape: Any) -> Any:
    count = shape[0] if len(shape) == 1 else builder.mul(*shape)
    data = builder.alloca(context.get_data_type(types.float64), count)
    return _array(context, builder, signature.return_type, data, list(shape))


@_compiled_as(lambda typing, size: (types.float64[::1](types.intp), _on_stack))
def local_vector(size: int) -> NDArray[np.float64]:
    """A short unfilled vector on the stack. It must not be made in a loop, nor outlive the kernel that makes it."""
    return np.empty(size)


@_compiled_as(lambda typing, rows, columns: (types.float64[:, ::1](types.intp, types.intp), _on_stack))
def local_matrix(rows: int, columns: int) -> NDArray[np.float64]:
    """As `local_vector`."""
    return np.empty((rows, columns))


def row_viewer(pad: int) -> Callable[..., NDArray[np.float64]]:
    """Make `view(sizes, matrix, row, lag=0)`, which is matrix[row, pad - lag :][: sizes[0]] with no check.

    A view must not outlive its matrix.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        matrix = context.make_array(signature.args[1])(context, builder, values[1])
        offset = builder.add(builder.mul(values[2], builder.extract_value(matrix.shape, 1)), values[2].type(pad))
        if signature.args[3] == types.intp:
            offset = builder.sub(offset, values[3])
        size = builder.extract_value(values[0], 0)
        return _array(context, builder, signature.return_type, builder.gep(matrix.data, [offset]), [size])

    def typer(typing: Any, sizes: Any, matrix: Any, row: Any, lag: Any = None) -> Any:
        lag = types.intp if isinstance(lag, types.Integer) else types.Omitted(None)
        return types.float64[::1](sizes, types.float64[:, ::1], types.intp, lag), generate

    @_compiled_as(typer)
    def view(sizes: tuple[int, ...], matrix: NDArray[np.float64], row: int, lag: int = 0) -> NDArray[np.float64]:
        return matrix[row, pad - lag :][: sizes[0]]

    return view
