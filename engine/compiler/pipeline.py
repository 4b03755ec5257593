"""How numba compiles a kernel.

Left alone, numba optimises each function, makes machine code of it and wraps it for Python, and then does the first two
again inside every function above it. Here a kernel that another one calls is only translated. Its caller from Python
links and optimises the whole once, and only that is cached.
"""

import gc
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.registry import CPUDispatcher

from engine.compiler.cache import cache_on_disk
from engine.compiler.operators import remember_operators

_DEFAULTS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": False,  # or it would be that of whichever caller came first
    "no_cfunc_wrapper": True,
}
_ATTRIBUTES = {"compact": ("optsize", "minsize"), "apart": ("noinline",)}
_OBJECTS_PER_COLLECTION = 100_000

remember_operators()


class Kernel(CPUDispatcher):
    """A function as Python calls it. Other kernels see its `part`."""

    def __init__(self, function: Callable[..., Any], lean: bool | None = None, **options: Any) -> None:
        attributes = [each for name, group in _ATTRIBUTES.items() if options.pop(name, False) for each in group]
        self.options = _DEFAULTS | options | ({} if lean is None else {"_nrt": not lean})
        whole: Any = partial(_Compiler, _WholeLibrary, attributes)
        in_part: Any = partial(_Compiler, _PartLibrary, attributes)
        self.part = CPUDispatcher(function, {}, self.options | {"no_cpython_wrapper": True}, in_part)
        super().__init__(function, {}, self.options, whole)
        self.pipeline = whole
        cache_on_disk(self, function)

    @property
    def _numba_type_(self) -> Any:
        return self.part._numba_type_


class _Flags(Flags):
    """numba looks flags up for every operator that it meets, and its own all have one hash and are slow to compare."""

    def __hash__(self) -> int:
        return hash((self.nrt, self.no_cpython_wrapper, self.forceinline, bool(self.fastmath)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class _WholeLibrary(JITCodeLibrary):
    """Code that is optimised only when all its parts are linked in."""

    attributes: Sequence[str] = ()

    def finalize(self) -> None:
        _link(self._final_module, self._linking_libraries)
        self._linking_libraries: list[Any] = []
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration and function.name.startswith("_ZN"):  # not numba's little helpers
                for attribute in self.attributes:
                    function.add_function_attribute(attribute)


class _PartLibrary(_WholeLibrary):
    """Code that is only ever linked into other code, and so has no address."""

    def finalize(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def own_module(self) -> Any:
        """Without what it calls."""
        return super()._get_module_for_linking()

    def _get_module_for_linking(self) -> Any:
        """For a caller that is not a kernel."""
        module = self._final_module.clone()
        _link(module, self._linking_libraries)
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                module.get_function(function.name).linkage = Linkage.linkonce_odr
        return module

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _NoEnvironment


def _link(module: Any, libraries: list[Any]) -> None:
    """Link in these and all that they call, each after its callers: LLVM takes only what is called for already."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in library._linking_libraries if isinstance(library, _PartLibrary) else ():
                visit(callee)
            callees_first[library] = None

    for library in libraries:
        visit(library)
    for library in reversed(callees_first):
        part = library.own_module() if isinstance(library, _PartLibrary) else library._get_module_for_linking()
        module.link_in(part, preserve=True)


class _NoEnvironment:
    """Stands in where numba would tell the machine code of its Python module."""

    @staticmethod
    def set_env(name: str, environment: Any) -> None:
        pass


class _Compiler(Compiler):
    def __init__(self, library_class: type[_WholeLibrary], attributes: Sequence[str], *arguments: Any) -> None:
        super().__init__(*arguments)
        state = self.state
        state.flags = _Flags(state.flags)
        state.library = library_class(state.targetctx.codegen(), "kernel")
        state.library.attributes = attributes
        state.library.enable_object_caching()

    def compile_extra(self, function: Any) -> Any:
        """A compilation makes millions of objects, and collecting them at the usual pace takes a tenth of its time."""
        usual = gc.get_threshold()
        gc.set_threshold(max(usual[0], _OBJECTS_PER_COLLECTION), *usual[1:])
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*usual)
