"""One model's out-of-sample forecasts."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from engine.kernel import Indices, Matrix, Vector


@dataclass(eq=False)
class Forecasts:
    """Row t is the forecast for return t, made before it, and NaN where there is none. Columns follow the levels."""

    variance: Vector
    value_at_risk: Matrix
    expected_shortfall: Matrix
    refits: int = 0
    failures: dict[int, str] = field(default_factory=dict)
    """Why each failed fit failed, by the index of the first return after its window."""

    @classmethod
    def blank(cls, nobs: int, levels: int) -> "Forecasts":
        """No forecast yet for any of `nobs` returns."""
        return cls(np.full(nobs, np.nan), np.full((nobs, levels), np.nan), np.full((nobs, levels), np.nan))

    def write(
        self, rows: slice | Indices, means: Vector, variances: Vector, quantiles: Vector, tail_means: Vector
    ) -> None:
        """Set these rows from the returns' means and variances, and the tail of their standardised distribution."""
        centres, volatilities = means[:, None], np.sqrt(variances)[:, None]
        self.variance[rows] = variances
        self.value_at_risk[rows] = -(centres + volatilities * quantiles)
        self.expected_shortfall[rows] = -(centres + volatilities * tail_means)

    def made(self) -> NDArray[np.bool_]:
        """The rows that hold a whole forecast."""
        return np.isfinite(self.variance) & (self.variance > 0.0) & np.isfinite(self.value_at_risk).all(axis=1)
