"""Volstream's public face: the clients of a service, and the engine's functions, which need none.

Each name is imported on first use, so a program that only talks to a service loads neither numba nor numpy.
Nothing here imports `app`, which may well be the name of the user's own package.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine import *  # noqa: F403
    from volstream.async_client import AsyncClient as AsyncClient
    from volstream.client import Client as Client
    from volstream.documents import Alert as Alert
    from volstream.documents import Forecast as Forecast
    from volstream.errors import Refused as Refused
    from volstream.errors import Unreachable as Unreachable
    from volstream.errors import VolstreamError as VolstreamError

_HOMES = {
    "AsyncClient": "async_client",
    "Client": "client",
    "Alert": "documents",
    "Forecast": "documents",
    "Refused": "errors",
    "Unreachable": "errors",
    "VolstreamError": "errors",
}
_OF_ENGINE = ("Fit", "Portfolio", "Replay", "backtest", "bars", "fit", "portfolio", "replay", "simulate")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("volstream")
    if name in _HOMES:
        return getattr(import_module(f"volstream.{_HOMES[name]}"), name)
    if name not in _OF_ENGINE:
        raise AttributeError(f"module 'volstream' has no attribute {name!r}")
    if other := _shadowing("engine"):
        raise ImportError(f"volstream.{name} needs Volstream's package `engine`, which {other} hides. Rename that.")
    return getattr(import_module("engine"), name)


def __dir__() -> list[str]:
    return [*_HOMES, *_OF_ENGINE]


def _shadowing(package: str) -> str | None:
    """The file that `import package` finds, if it is not the one that was installed beside this."""
    found = getattr(find_spec(package), "origin", None)
    return found if found and Path(found).resolve().parents[1] != Path(__file__).resolve().parents[1] else None
