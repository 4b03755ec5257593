"""What a family of variance recursions tells the shared code. Its folder in `engine.models` holds the rest."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from engine.fitting.options import whole_number
from engine.fitting.qmle.densities import DENSITIES
from engine.fitting.qmle.layout import MAX_ORDER, Layout
from engine.fitting.qmle.space import MIN_OMEGA, Draft
from engine.fitting.result import Fit
from engine.kernel import Matrix, Vector
from engine.solvers.region import TOUCH

if TYPE_CHECKING:
    from engine.fitting.qmle.spec import Spec

SHAPING = {"p": 1, "q": 1, "variance_targeting": False}
"""The options that most families have, with their defaults."""


class Recursion(NamedTuple):
    """A family's kernels: see `routines`."""

    variances: Any
    slopes: Any
    to_units: Any
    forward: Any


class Regime(NamedTuple):
    """A kind of place where a likelihood can have a maximum."""

    response: float  # to a shock: α + γ/2
    persistence: float
    level: float  # the long-run variance, as a share of the sample's
    nu: float


class Estimates(NamedTuple):
    """A fitted model, in the caller's units. `push` is the mean of the terms of the variance's regressors."""

    spec: "Spec"
    layout: Layout
    params: Vector
    start_variance: float
    push: float

    @property
    def noise(self) -> dict[str, float]:
        """The parameters of the distribution, by name."""
        return dict(zip(DENSITIES[self.spec.dist].ranges, self.params[self.layout.shape :].tolist(), strict=True))


class Family(ABC):
    """The defaults suit a recursion on σ² with p lags of the shocks and q of the variance."""

    name: str
    recursion: ClassVar[Recursion]
    options: ClassVar[tuple[str, ...]] = ("p", "q")
    own_names: ClassVar[tuple[str, ...]] = ()
    """The parameters after β."""
    asymmetric = False
    """Whether each α has a γ."""
    logarithmic = False
    """Whether the recursion is on log σ², so that no term need be positive."""
    slopes_of_logs = False
    """Whether the rows SLOPES are those of log σ²."""
    capped = True
    """Whether the cap on the shares is one on the persistence."""
    scoring = False
    """Whether the kernels know the expected Hessian."""
    kinked = False
    """Whether the likelihood has a kink wherever a residual is zero."""
    rough = False
    """Whether its curvature can have no bound there."""

    def read_options(self, spec: "Spec", options: Mapping[str, Any]) -> "Spec":
        """The spec with the family's options, checked."""
        p, q = options.get("p", 1), options.get("q", 1)
        return spec._replace(p=whole_number("p", p, 1, MAX_ORDER), q=whole_number("q", q, 0, MAX_ORDER))

    def suits(self, options: Mapping[str, Any]) -> bool:
        """Whether `auto`, given these options, should try the family."""
        return all(name in self.options or options.get(name, usual) == usual for name, usual in SHAPING.items())

    def options_like(self, params: Mapping[str, float]) -> dict[str, Any]:
        """The options of a fit that has these parameters."""
        return {order: sum(name.startswith(stem) for name in params) for order, stem in (("p", "alpha"), ("q", "beta"))}

    @abstractmethod
    def constrain(self, spec: "Spec", layout: Layout, draft: Draft) -> None:
        """Set the bounds and the shares, from ω to the family's own parameters, for returns of variance 1."""

    @abstractmethod
    def start(self, spec: "Spec", layout: Layout, theta: Vector, lags: slice, regime: Regime) -> None:
        """Fill in the same part of θ for a regime, spread over these lags."""

    def from_units(self, layout: Layout, variance: float, theta: Vector) -> None:
        """Undo the kernel `to_units`, in place."""
        theta[[layout.omega, *range(layout.drivers, layout.shape)]] /= variance

    @abstractmethod
    def persistence(self, fitted: Estimates) -> float:
        """The share of a shock's effect on the forecasts that is left a period later."""

    @abstractmethod
    def long_run_variance(self, fitted: Estimates, persistence: float) -> float | None:
        """The limit of the forecasts, for a persistence below 1."""

    def forecast(self, fitted: Estimates, residuals: Vector, pushes: Vector) -> Vector:
        """The expected variance of each period after the residuals, up to the end of the regressors' terms `pushes`."""
        return self.variances(fitted, residuals, pushes)[residuals.size :].copy()

    def variances(self, fitted: Estimates, residuals: Vector, pushes: Vector) -> Vector:
        """The variance of each residual, forecast before it."""
        variances = pushes.copy()
        self.recursion.forward(fitted.layout, fitted.params, fitted.start_variance, residuals, variances)
        return variances

    def fill_target_errors(self, layout: Layout, work: Matrix, theta: Vector) -> bool:
        """Put after the rows SLOPES each period's part of the error that a variance target brings to ω, if known."""
        return False

    def first_box(self, spec: "Spec", layout: Layout, low: Vector, high: Vector, first: int, stop: int) -> None:
        """Mend the corners of the first zoom grid, whose shares are z[first:stop]: see `coordinates`."""
        splits = first + 1 + (spec.q > 0)
        low[splits:stop], high[splits:stop] = -1.0, 2.0

    def omega_at(self, z: Any, persistence: Any) -> Any:
        """The ω at which the log of the long-run variance is z."""
        return MIN_OMEGA + (1.0 - persistence) * np.exp(z)

    def binding(self, fit: Fit, layout: Layout, theta: Vector) -> list[str]:
        """The constraints of the recursion that a fit lies on, in words."""
        found = ["omega is at its floor"] if not self.logarithmic and theta[layout.omega] <= MIN_OMEGA else []
        zeros = [name for name, value in fit.params.items() if abs(value) < TOUCH]
        return found + [f"{name} = 0" for name in zeros if name.startswith(("alpha", "beta", "variance["))]

    def has_spikes(self, layout: Layout, theta: Vector) -> bool:
        """Whether at θ the likelihood has a sharp local maximum or minimum wherever a residual is zero."""
        return False

    def doubts(self, fit: Fit) -> list[str]:
        """The family's own reasons to doubt a fit."""
        return []

    def overshoots(self, fit: Fit) -> str | None:
        """A warning, if the recursion has made far too much of the last shock."""
        return None
