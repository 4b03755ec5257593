"""What a fit gives back, whatever the model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from engine.display.shown import Shown
from engine.fitting.diagnostics import DEFAULT_LAGS, diagnose
from engine.fitting.options import choice, whole_number
from engine.frames.given import Given
from engine.inputs import DEFAULT_LEVELS, as_levels, as_returns
from engine.kernel import Vector
from engine.risk.distributions import empirical_tail, lower_tail, tail_parameter
from engine.risk.horizons import risk_rows, sum_moments

MAX_HORIZON = 1_000_000
CEILING = 16.0
"""No forecast is above so many times the largest squared return before it."""

_SUMMARY_FIELDS = (
    "model",
    "dist",
    "mean",
    "solver",
    "status",
    "message",
    "warnings",
    "params",
    "std_errors",
    "classic_std_errors",
    "loglik",
    "aic",
    "bic",
    "nobs",
    "persistence",
    "half_life",
    "long_run_variance",
    "start_variance",
    "objective",
    "ranking",
)


class Forecaster(Protocol):
    """A fitted model as it stands at the end of its sample. Arguments come checked; units are the caller's."""

    def forecast(self, horizon: int) -> Vector:
        """The variances of the next `horizon` periods."""

    def filter(self, later_returns: Vector) -> tuple[Vector, Vector]:
        """The mean and the variance of each later return, forecast before it."""


@dataclass(kw_only=True, eq=False, repr=False)
class Fit(Shown):
    """A fitted model. Everything is in the units of the returns, and what does not exist is None.

    `status` is "converged" (a maximum inside the parameter space), "boundary" (a maximum on its edge) or "fallback"
    (the solver failed, and this is the best point found). `std_errors` are robust to a wrong distribution, and
    `classic_std_errors` come from the Hessian alone. `variance[t]` is the variance of return t, and `residuals[t]`
    its standardised residual. Forecasts are at least `least_forecast`, which is zero unless the price is stale,
    and at most CEILING times the largest squared return.
    """

    model: str
    dist: str
    mean: str
    solver: str
    status: str
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    params: dict[str, float]
    std_errors: dict[str, float | None] = field(default_factory=dict)
    classic_std_errors: dict[str, float | None] = field(default_factory=dict)
    loglik: float | None = None
    aic: float | None = None
    bic: float | None = None
    nobs: int
    persistence: float | None = None
    half_life: float | None = None
    long_run_variance: float | None = None
    start_variance: float | None = None
    least_forecast: float = 0.0
    objective: float | None = None
    ranking: list[dict[str, Any]] | None = None
    variance: Vector
    residuals: Vector
    details: dict[str, Any] = field(default_factory=dict)
    forecaster: Forecaster
    given: Given | None = None

    _view = "fit"

    @property
    def p_values(self) -> dict[str, float | None]:
        """Two-sided, for each parameter being zero, from the robust errors."""
        errors = {name: self.std_errors.get(name) for name in self.params}
        return {
            name: math.erfc(abs(self.params[name] / error) / math.sqrt(2.0)) if error else None
            for name, error in errors.items()
        }

    def forecast(self, horizon: int = 1) -> Vector:
        """The variances of the next `horizon` periods."""
        path = self.forecaster.forecast(whole_number("horizon", horizon, 1, MAX_HORIZON))
        return np.clip(path, self.least_forecast, CEILING * self._largest_square())

    def filter(self, later_returns: Any) -> tuple[Vector, Vector]:
        """The mean and the variance of each return after the sample, forecast before it with fixed parameters."""
        later = as_returns(later_returns, "later_returns")
        means, variances = self.forecaster.filter(later)
        largest = np.maximum.accumulate(np.append(self._largest_square(), later**2))[:-1]
        return means, np.clip(variances, self.least_forecast, CEILING * largest)

    def risk(
        self, levels: Any = DEFAULT_LEVELS, method: str = "model", horizon: int = 1, side: str = "long"
    ) -> list[dict[str, float]]:
        """The VaR and ES of the sum of the next `horizon` returns, as positive losses of a long or a short position.

        `method` takes the tail from the fitted distribution ("model") or from the residuals ("empirical").
        """
        choice("method", method, ("model", "empirical"))
        choice("side", side, ("long", "short"))
        confidences = as_levels(levels)
        mean, variance = self.moments(whole_number("horizon", horizon, 1, MAX_HORIZON))
        tails = np.array([self.tail(1.0 - level, method, side) for level in confidences.tolist()])
        return risk_rows(confidences, *-((mean if side == "long" else -mean) + math.sqrt(variance) * tails.T))

    def moments(self, horizon: int, factors: Vector | None = None) -> tuple[float, float]:
        """The mean and the variance of the sum of the next `horizon` returns, each times the root of its factor."""
        first_mean = float(self.forecaster.filter(np.zeros(1))[0][0])
        mu, phi = self.params.get("mu", 0.0), self.params.get("ar1", 0.0)
        factors = np.ones(horizon) if factors is None else factors
        mean, variance = sum_moments(self.forecast(horizon), factors, first_mean, mu, phi)
        shifts = getattr(self.forecaster, "mean_shifts", None)
        return mean + (float(np.sqrt(factors) @ shifts(horizon)) if shifts else 0.0), variance

    def tail(self, probability: float, method: str, side: str = "long") -> tuple[float, float]:
        """A side's standardised profit at a lower tail probability, and the mean below it, by a method of `risk`."""
        sign, skew = 1.0 if side == "long" else -1.0, self.params.get("skew")
        if method == "model":
            return lower_tail(probability, self.dist, tail_parameter(self.params), skew and sign * skew)
        residuals = sign * self.residuals
        if self.least_forecast:  # they must be standardised by variances that are held up as the forecasts are
            residuals = residuals * np.sqrt(np.minimum(self.variance / self.least_forecast, 1.0))
        return empirical_tail(probability, residuals)

    def diagnostics(self, lags: int = DEFAULT_LAGS) -> dict[str, Any]:
        """Whether the standardised residuals look independent: ACF, Ljung-Box, ARCH-LM and QQ points."""
        lags = whole_number("lags", lags, 1, 1000)
        return diagnose(self.residuals, self.dist, tail_parameter(self.params), self.params.get("skew"), lags)

    def sensitivities(self) -> dict[str, dict[str, float | None]] | None:
        """By parameter, how the likelihood and the mean variance respond to it; None if the model gives none."""
        compute = getattr(self.forecaster, "sensitivities", None)
        return None if compute is None else json_safe(compute())

    def summary(self) -> dict[str, Any]:
        """Everything but the arrays, ready for JSON."""
        return {name: json_safe(getattr(self, name)) for name in _SUMMARY_FIELDS}

    def outlook(self, horizon: int = 1, levels: Any = DEFAULT_LEVELS, side: str = "long") -> dict[str, Any]:
        """The forecasts, the next period's risk and, if it is longer, the horizon's, ready for JSON."""
        outlook = {"forecast": self.forecast(horizon), "side": side, "risk": self.risk(levels, side=side)}
        if horizon > 1:
            outlook |= {"horizon": horizon, "horizon_risk": self.risk(levels, horizon=horizon, side=side)}
        return json_safe(outlook)

    def to_dict(self, horizon: int = 1, levels: Any = DEFAULT_LEVELS, side: str = "long") -> dict[str, Any]:
        """The summary with the variance path, forecasts, risk, diagnostics and details, ready for JSON."""
        extras = {
            "variance": self.variance,
            **self.outlook(horizon, levels, side),
            "diagnostics": self.diagnostics(),
            "sensitivities": self.sensitivities(),
        }
        return self.summary() | json_safe(self.details | extras)

    def _largest_square(self) -> float:
        return math.inf if self.given is None else float(np.abs(self.given.values).max()) ** 2


def information_criteria(loglik: float, parameters: int, nobs: int) -> tuple[float, float]:
    """AIC and BIC, as totals. Lower is better."""
    return 2.0 * (parameters - loglik), parameters * math.log(nobs) - 2.0 * loglik


def half_life(persistence: float) -> float | None:
    """The periods in which a shock loses half its effect; None if it never does."""
    size = abs(persistence)
    if size >= 1.0:
        return None
    return math.log(0.5) / math.log(size) if size > 0.0 else 0.0


def json_safe(value: Any) -> Any:
    """The value in plain Python types, with None for NaN and the infinities."""
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "fiub" and np.isfinite(value).all()
        return value.tolist() if finite else json_safe(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item) for item in value]
    return value
