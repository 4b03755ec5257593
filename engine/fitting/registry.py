"""The models that can be fitted. Each is imported on first use."""

from functools import cache
from pkgutil import resolve_name
from typing import Any, Protocol, cast

from engine.control import Control
from engine.fitting.options import choice
from engine.fitting.result import Fit
from engine.kernel import Vector

MODELS = {
    "garch": "engine.models.garch.model:GARCH",
    "gjr": "engine.models.garch.model:GJR",
    "igarch": "engine.models.garch.model:IGARCH",
    "egarch": "engine.models.egarch.model:EGARCH",
    "cgarch": "engine.models.cgarch.model",
    "fsvm": "engine.models.fsvm.model",
    "auto": "engine.fitting.auto",
}
USUAL_MODELS, USUAL_DISTS = ("garch", "gjr", "igarch", "egarch"), ("normal", "t", "skewt")
"""The candidates of `auto`."""


class Model(Protocol):
    """What a model's module offers."""

    def check(self, nobs: int, /, dist: str, mean: str, **options: Any) -> None:
        """Refuse a request that cannot be fitted, without compiling a kernel."""

    def fit(self, returns: Vector, dist: str, mean: str, control: Control, **options: Any) -> Fit:
        """Fit returns and options that have been checked."""


def find_model(name: Any) -> Model:
    """The module of the model with this name."""
    return _module(choice("model", name, MODELS))


@cache
def _module(name: str) -> Model:
    return cast(Model, resolve_name(MODELS[name]))
