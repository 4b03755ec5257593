"""Calls by address, so that a kernel can run one of many others without naming it or compiling it in."""

from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from engine.compiler.cache import cache_on_disk

VECTOR, MATRIX = types.float64[::1], types.float64[:, ::1]
_INTERPRETED = cast(Any, numba.config).DISABLE_JIT
_kept: list[Any] = [None]  # an address is good only while its function lives


class Hook:
    """A kind of kernel, known by its signature. Another kernel runs one as `call(address, *arguments)`."""

    def __init__(self, signature: Any) -> None:
        self._signature = signature
        self.call: Callable[..., Any] = _call_kept if _INTERPRETED else _caller(signature)
        self.address: Callable[[Any], int] = cache(self._compile)

    def _compile(self, kernel: Any) -> int:
        if _INTERPRETED:
            _kept.append(kernel)
            return len(_kept) - 1
        options = kernel.options | {"no_cpython_wrapper": True, "no_cfunc_wrapper": False}
        alone: Any = CPUDispatcher(kernel.py_func, {}, options, kernel.pipeline)
        cache_on_disk(alone, kernel.py_func, "-hook")
        alone.compile(self._signature)
        _kept.append(compiled := alone.overloads[self._signature.args])
        with global_compiler_lock:
            return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name))


def _call_kept(address: int, *arguments: Any) -> Any:
    return _kept[address](*arguments)


def _caller(signature: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(
            context.get_value_type(signature.return_type), [context.get_value_type(each) for each in signature.args]
        )
        arguments = [builder.extract_value(values[1], place) for place in range(len(signature.args))]
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)

    def call(typing: Any, address: Any, *arguments: Any) -> Any:
        return signature.return_type(types.int64, types.StarArgTuple.from_types(signature.args)), generate

    return intrinsic(call)
