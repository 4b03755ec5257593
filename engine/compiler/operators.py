"""A memory for the types of operators. numba works each out from the start, several times for every use."""

import operator
from typing import Any

from numba.core import types

_SCALARS = (types.Number, types.Boolean)
_INDICES = (*_SCALARS, types.SliceType, types.BaseTuple)
_known: dict[Any, Any] = {}
_work_out: Any = types.Function.get_call_type


def remember_operators() -> None:
    """Keep the answers for arithmetic on numbers and for indexing arrays, which depend on the types alone."""
    types.Function.get_call_type = _call_type  # type: ignore[method-assign]


def _call_type(self: Any, context: Any, args: Any, kws: Any) -> Any:
    if kws or not _is_plain(self.typing_key, args):
        return _work_out(self, context, args, kws)
    key = id(self), context, *args
    if key not in _known:
        _known[key] = _work_out(self, context, args, kws), self  # which keeps its id from being used again
    return _known[key][0]


def _is_plain(function: Any, args: Any) -> bool:
    if function is operator.getitem or function is operator.setitem:
        return isinstance(args[0], types.Array) and all(isinstance(each, _INDICES) for each in args[1:])
    return getattr(function, "__module__", None) == "_operator" and all(isinstance(each, _SCALARS) for each in args)
