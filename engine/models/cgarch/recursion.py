"""CGARCH in the caller's terms: σ² = Σ σ_i², with σ_i²[t] = ω_i + α_i·ε²[t-1] + β_i·σ_i²[t-1]."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.kernel import Matrix, Vector, kernel
from engine.models.cgarch.likelihood import add_component
from engine.models.cgarch.space import LEVEL, MEMORIES, WEIGHTS

OMEGA, ALPHA, BETA = range(3)
"""The columns of `coefficients`, which has a row for each component."""


class Recursion(Protocol):
    """The components' variances as they stand before some period."""

    @property
    def coefficients(self) -> Matrix:
        """The parameters to report."""

    def run(self, squares: Vector) -> tuple[Matrix, "Recursion"]:
        """Each component's variance before each ε², as rows; and the recursion after the last."""

    def forecast(self, horizon: int) -> Vector:
        """σ² for the next periods, with each unseen ε² replaced by its forecast."""

    def steady(self) -> Matrix:
        """The coefficients of the exact recursion that responds to a shock in the same way."""

    def long_run_variance(self) -> float:
        """The limit of the forecasts."""


@dataclass(frozen=True)
class ExactRecursion:
    """The model's own recursion."""

    coefficients: Matrix
    variances: Vector

    @classmethod
    def begin(cls, coefficients: Matrix, presample: float) -> "ExactRecursion":
        """Each component starts at (ω + α·presample)/(1 - β)."""
        omega, alpha, beta = coefficients.T
        return cls(coefficients, (omega + alpha * presample) / (1.0 - beta))

    def run(self, squares: Vector) -> tuple[Matrix, "ExactRecursion"]:
        paths, after = np.zeros((self.variances.size, squares.size)), self.variances.copy()
        for i, (omega, alpha, beta) in enumerate(self.coefficients):
            after[i] = add_component(omega, alpha, beta, after[i], squares, paths[i])
        return paths, ExactRecursion(self.coefficients, after)

    def forecast(self, horizon: int) -> Vector:
        path = np.zeros(horizon)
        _project(self.coefficients, self.variances.copy(), path)
        return path

    def steady(self) -> Matrix:
        return self.coefficients

    def long_run_variance(self) -> float:
        omega, alpha, beta = self.coefficients.T
        return float(np.sum(omega / (1.0 - beta)) / (1.0 - np.sum(alpha / (1.0 - beta))))


@kernel
def _project(coefficients: Matrix, variances: Vector, path: Vector) -> None:
    """σ_i²[t+1] = ω_i + α_i·σ²[t] + β_i·σ_i²[t]: every component is fed the forecast of the sum."""
    for t in range(path.size):
        for i in range(variances.size):
            path[t] += variances[i]
        for i in range(variances.size):
            row = coefficients[i]
            variances[i] = row[OMEGA] + row[ALPHA] * path[t] + row[BETA] * variances[i]


def exact_coefficients(theta: Vector, scale: float) -> Matrix:
    """ω, α and β. The data determine only Σ ω_i/(1 - β_i), which is split equally."""
    rates = np.exp(-theta[MEMORIES])
    return np.column_stack([theta[LEVEL] * scale**2 / rates.size * rates, theta[WEIGHTS] * rates, 1.0 - rates])


def persistence(coefficients: Matrix) -> float:
    """The rate at which forecasts finally near their limit: the greatest eigenvalue of diag(β) + α·1'."""
    roots = np.sqrt(coefficients[:, ALPHA])
    return float(np.linalg.eigvalsh(np.diag(coefficients[:, BETA]) + np.outer(roots, roots))[-1])


def equivalent_garch(coefficients: Matrix) -> dict[str, float]:
    """The GARCH(N, N) with the same variances: σ² = Σ (ω_i + α_i·L·ε²)/(1 - β_i·L), times Π (1 - β_i·L)."""
    betas = coefficients[:, BETA]
    others = np.array([np.atleast_1d(np.poly(np.delete(betas, i))) for i in range(betas.size)])
    lags = {"alpha": coefficients[:, ALPHA] @ others, "beta": -np.poly(betas)[1:]}
    named = {f"{name}{lag}": float(value) + 0.0 for name in lags for lag, value in enumerate(lags[name], start=1)}
    return {"omega": float(coefficients[:, OMEGA] @ others.sum(axis=1))} | named
