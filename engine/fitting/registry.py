"""The models that can be fitted, and their own options. The command line reads this, so it imports nothing heavy."""

from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Protocol, cast

if TYPE_CHECKING:
    from engine.control import Control
    from engine.fitting.result import Fit
    from engine.kernel import Vector

MODELS = {
    "garch": "engine.models.garch.model:GARCH",
    "gjr": "engine.models.garch.model:GJR",
    "igarch": "engine.models.garch.model:IGARCH",
    "egarch": "engine.models.egarch.model:EGARCH",
    "aparch": "engine.models.aparch.model:APARCH",
    "figarch": "engine.models.figarch.model:FIGARCH",
    "cgarch": "engine.models.cgarch.model",
    "fsvm": "engine.models.fsvm.model",
    "auto": "engine.fitting.auto",
}
USUAL_MODELS: tuple[str, ...] = ("garch", "gjr", "igarch", "egarch")
USUAL_DISTS: tuple[str, ...] = ("normal", "t", "skewt")
"""The candidates of `auto`, unless it is asked for all."""

OWN_OPTIONS: dict[str, tuple[str, tuple[type, ...], str]] = {
    "power": ("aparch", (float,), "the power of the volatility, 1 for TARCH. Estimated unless given."),
    "components": ("cgarch", (int,), "the count of components."),
    "penalty": ("fsvm", (float, str), "the weight against jumps. By default, universal."),
    "phi": ("fsvm", (float,), "the persistence of log volatility. Estimated unless given."),
    "candidates": ("auto", (str,), "usual (the default), or all the GARCH-type models and distributions."),
}
"""The options that one model has: the model, their types and their help. Jobs and commands offer them all."""


class Model(Protocol):
    """What a model offers. One that can go live also has `options_like(params)`."""

    def check(self, nobs: int, /, dist: str, mean: str, **options: Any) -> None:
        """Refuse a request that cannot be fitted, without compiling a kernel."""

    def fit(self, returns: "Vector", dist: str, mean: str, control: "Control", **options: Any) -> "Fit":
        """Fit returns and options that have been checked."""


def find_model(name: Any) -> Model:
    """The model with this name, imported on first use."""
    if not isinstance(name, str) or name not in MODELS:
        raise ValueError(f"model must be one of {', '.join(MODELS)}, got {name!r:.40}")
    return _load(name)


def request_like(model: str, params: dict[str, float]) -> dict[str, Any]:
    """The options of `engine.fit` that give a fit of this model with parameters of these names."""
    return {
        "model": model,
        "dist": "skewt" if "skew" in params else "t" if "nu" in params else "ged" if "shape" in params else "normal",
        "mean": "ar1" if "ar1" in params else "constant" if "mu" in params else "zero",
        **cast(Any, find_model(model)).options_like(params),
    }


@cache
def _load(name: str) -> Model:
    return cast(Model, resolve_name(MODELS[name]))
