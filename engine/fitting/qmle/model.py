"""A GARCH-type model as the registry sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine.control import Control
from engine.fitting.qmle.estimate import estimate
from engine.fitting.qmle.family import Family
from engine.fitting.qmle.spec import read_request
from engine.fitting.result import Fit
from engine.kernel import Vector


@dataclass(frozen=True)
class QmleModel:
    """A family, fitted by the code that all share."""

    family: Family

    def check(self, nobs: int, /, dist: str, mean: str, **options: Any) -> None:
        """Refuse a request that cannot be fitted."""
        read_request(self.family.name, nobs, dist, mean, options)

    def options_like(self, params: Mapping[str, float]) -> dict[str, Any]:
        """The model's own options in a fit that has these parameters."""
        return self.family.options_like(params)

    def fit(self, returns: Vector, dist: str, mean: str, control: Control, **options: Any) -> Fit:
        """Fit by quasi-maximum likelihood."""
        return estimate(returns, read_request(self.family.name, returns.size, dist, mean, options), control)
