"""The disk cache of compiled code, and when it goes stale."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from ((?:engine|app)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_on_disk(compiled: Any, function: Callable[..., Any], suffix: str = "") -> None:
    """Keep what is compiled from a function until its file changes, or one that the file imports.

    numba checks only the kernel's own file, yet compiles in the callees and constants of other files.
    """
    compiled.enable_caching()
    cache, stamp = compiled._cache, _fingerprint(Path(function.__code__.co_filename))
    cache._cache_file = IndexDataCacheFile(cache._cache_path, cache._impl.filename_base + suffix, stamp)


def is_on_disk(compiled: Any) -> bool:
    """Whether the cache has code for a kernel as it is now written."""
    return bool(compiled._cache._cache_file._load_index())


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
