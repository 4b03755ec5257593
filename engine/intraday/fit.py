"""`engine.fit`: any batch fit, inside a calendar if the returns are intraday."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from engine.control import Control
from engine.fitting.fit import check_sample
from engine.fitting.fit import fit as fit_plain
from engine.fitting.result import Fit
from engine.frames.given import Given, read_returns
from engine.inputs import as_returns
from engine.intraday.bars import Pattern, in_bars
from engine.kernel import Vector


def fit(
    returns: Any,
    model: str = "garch",
    dist: str = "normal",
    mean: str = "constant",
    *,
    times: Any = None,
    timezone: str | None = None,
    bar: str = "auto",
    calendar: bool | Pattern = True,
    control: Control | None = None,
    **options: Any,
) -> Fit:
    """Fit a volatility model to a list, array, Series or one-column frame of returns at any scale.

    model: a name in `engine.fitting.registry.MODELS`; auto is the best by BIC.
    dist: normal, t, skewt or ged (fsvm: normal or laplace).
    mean: zero, constant or ar1.
    options: p, q, variance_targeting, solver, start, mean_regressors, variance_regressors, and the model's own.
        An option that is None takes its default.
    times, timezone, bar, calendar: as for `replay`. Intraday returns are fitted with their pattern divided out.
    control: receives progress, and can cancel.

    Raises a ValueError that names the cause for bad input.
    """
    bars = in_bars(read_returns(returns), times, timezone, bar, calendar)
    if bars.pattern is None:
        return fit_plain(bars.given, model, dist, mean, control=control, **options)
    check_sample(bars.given.values)
    divided = replace(bars.given, values=bars.pattern.divide(bars.given.values))
    return PatternedFit.of(fit_plain(divided, model, dist, mean, control=control, **options), bars.given, bars.pattern)


@dataclass(kw_only=True, eq=False, repr=False)
class PatternedFit(Fit):
    """The fit `plain`, of returns with a pattern divided out, in the units of the returns themselves.

    The parameters and the long-run variance stay those of `plain`: they are for a bar whose factor is 1.
    """

    plain: Fit
    pattern: Pattern

    @classmethod
    def of(cls, plain: Fit, given: Given, pattern: Pattern) -> "PatternedFit":
        factors = pattern.factors[-plain.variance.size :]
        jacobian = float(np.log(pattern.factors[-plain.nobs :]).sum())
        shifts = {"loglik": -0.5 * jacobian, "aic": jacobian, "bic": jacobian}

        def shifted(row: dict[str, Any]) -> dict[str, Any]:
            return row | {name: row[name] + shift for name, shift in shifts.items() if row.get(name) is not None}

        own = shifted({field.name: getattr(plain, field.name) for field in fields(Fit)})
        ranking = plain.ranking and [shifted(row) for row in plain.ranking]
        own |= {"variance": plain.variance * factors, "given": given, "ranking": ranking}
        return cls(**own, plain=plain, pattern=pattern)

    def forecast(self, horizon: int = 1) -> Vector:
        return self.plain.forecast(horizon) * self.pattern.ahead(horizon)

    def filter(self, later_returns: Any) -> tuple[Vector, Vector]:
        """The later returns are taken to be of the bars that the calendar expects, with none missing."""
        later = as_returns(later_returns, "later_returns")
        factors = self.pattern.ahead(later.size + 1)[:-1]
        means, variances = self.plain.filter(later / np.sqrt(factors))
        return means * np.sqrt(factors), variances * factors

    def moments(self, horizon: int, factors: Vector | None = None) -> tuple[float, float]:
        return self.plain.moments(horizon, self.pattern.ahead(horizon))

    def tail(self, probability: float, method: str, side: str = "long") -> tuple[float, float]:
        return self.plain.tail(probability, method, side)

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"calendar": self.pattern.describe()}
