"""The truncated Kalman filter of Settar, Fatmi and Badaoui (2021), which each component runs on ε² by itself.

    state:  σ_i²[t] = ω + p·σ_i²[t-1] + α·u[t-1],  p = α + β        measurement:  ε²[t] = σ_i²[t] + u[t]

The filter takes the two noises to be independent. Its variances are kept as ratios to var(u).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.kernel import Matrix, Vector, kernel
from engine.models.cgarch.recursion import ALPHA, BETA, OMEGA

PREDICTION, UNCERTAINTY = range(2)
"""The columns of `states`: the predicted σ_i², and the variance of its error over var(u)."""

UPPER_CUT = 2.575
"""A prediction is truncated so many deviations above its mean, and at zero."""
_FAR, _NODES = 8.0, 4096


def _tabulate_shift() -> Vector:
    """The mean of a standard normal that is cut below at -z and above at UPPER_CUT, for z from 0 to _FAR."""
    z = np.arange(_NODES + 2) * _FAR / _NODES
    density_gap = (np.exp(-0.5 * z**2) - math.exp(-0.5 * UPPER_CUT**2)) / math.sqrt(2.0 * math.pi)
    return density_gap / (ndtr(UPPER_CUT) - ndtr(-z))


_SHIFT = _tabulate_shift()


@kernel
def truncated_mean(prediction: float, deviation: float) -> float:
    """The mean of N(prediction, deviation²) on (0, prediction + UPPER_CUT·deviation], to 1e-6 deviations."""
    position = prediction / deviation * (_NODES / _FAR) if 0.0 <= prediction < _FAR * deviation else _NODES
    node = int(position)
    return prediction + deviation * (_SHIFT[node] + (position - node) * (_SHIFT[node + 1] - _SHIFT[node]))


@kernel
def noise_deviation(row: Vector) -> float:
    """The root of var(u) = 2ω²(1 + p)/((1 - p)(1 - p² - 2α²))."""
    p = row[ALPHA] + row[BETA]
    return row[OMEGA] * math.sqrt(2.0 * (1.0 + p) / ((1.0 - p) * (1.0 - p * p - 2.0 * row[ALPHA] ** 2)))


@kernel
def begin(row: Vector, state: Vector) -> None:
    """Start a component from its unconditional mean and variance."""
    p = row[ALPHA] + row[BETA]
    state[PREDICTION], state[UNCERTAINTY] = row[OMEGA] / (1.0 - p), row[ALPHA] ** 2 / (1.0 - p * p)


@kernel
def add_filtered(row: Vector, state: Vector, squares: Vector, variance: Vector) -> None:
    """Add to variance[t] the component's truncated prediction from before ε²[t], and move `state` past the last.

    With R the uncertainty, K = R/(1 + R), the next prediction is ω + p·((1 - K)·prediction + K·ε²), and R ← p²K + α².
    """
    omega, p, noise = row[OMEGA], row[ALPHA] + row[BETA], noise_deviation(row)
    prediction, uncertainty = state[PREDICTION], state[UNCERTAINTY]
    gain, deviation, settled = 0.0, 0.0, False
    for t in range(squares.size):
        if not settled:
            gain, deviation = uncertainty / (1.0 + uncertainty), noise * math.sqrt(uncertainty)
            following = p * p * gain + row[ALPHA] ** 2
            settled, uncertainty = following >= uncertainty, min(following, uncertainty)
        variance[t] += truncated_mean(prediction, deviation)
        prediction = (omega + p * gain * squares[t]) + p * (1.0 - gain) * prediction
    state[PREDICTION], state[UNCERTAINTY] = prediction, uncertainty


@kernel
def _project(coefficients: Matrix, states: Matrix, path: Vector) -> None:
    """Forecast σ², feeding every filter the forecast of the sum in place of ε²."""
    unused = np.zeros(1)
    for t in range(path.size):
        for i in range(len(states)):
            deviation = noise_deviation(coefficients[i]) * math.sqrt(states[i, UNCERTAINTY])
            path[t] += truncated_mean(states[i, PREDICTION], deviation)
        for i in range(len(states)):
            add_filtered(coefficients[i], states[i], path[t : t + 1], unused)


@dataclass(frozen=True)
class KalmanRecursion:
    """The sum of the components' filters, as a `Recursion`."""

    coefficients: Matrix
    states: Matrix

    @classmethod
    def begin(cls, coefficients: Matrix) -> "KalmanRecursion":
        """The filters before any return."""
        states = np.empty((len(coefficients), 2))
        for row, state in zip(coefficients, states, strict=True):
            begin(row, state)
        return cls(coefficients, states)

    def run(self, squares: Vector) -> tuple[Matrix, "KalmanRecursion"]:
        paths, after = np.zeros((len(self.states), squares.size)), self.states.copy()
        for row, state, path in zip(self.coefficients, after, paths, strict=True):
            add_filtered(row, state, squares, path)
        return paths, KalmanRecursion(self.coefficients, after)

    def forecast(self, horizon: int) -> Vector:
        path = np.zeros(horizon)
        _project(self.coefficients, self.states.copy(), path)
        return path

    def steady(self) -> Matrix:
        """With a settled gain K, and before truncation, a filter is the exact recursion with pK and p(1 - K)."""
        omega, alpha, beta = self.coefficients.T
        uncertainty = self._settled_uncertainty()
        return np.column_stack([omega, *((alpha + beta) * part / (1.0 + uncertainty) for part in (uncertainty, 1.0))])

    def long_run_variance(self) -> float:
        from scipy.optimize import brentq  # Slow to import, and needed nowhere else.

        omega, alpha, beta = self.steady().T
        deviations = np.sqrt(self._settled_uncertainty()) * [noise_deviation(row) for row in self.coefficients]
        ceiling = 2.0 * np.sum(omega / (1.0 - beta) + deviations) / (1.0 - np.sum(alpha / (1.0 - beta)))

        def drift(variance: float) -> float:
            return sum(map(truncated_mean, (omega + alpha * variance) / (1.0 - beta), deviations)) / variance - 1.0

        return math.exp(brentq(lambda x: drift(math.exp(x)), math.log(omega.sum() / 2.0), math.log(ceiling)))

    def _settled_uncertainty(self) -> Vector:
        """The root of R = p²·R/(1 + R) + α²."""
        _, alpha, beta = self.coefficients.T
        half = (1.0 - (alpha + beta) ** 2 - alpha**2) / 2.0
        return alpha**2 / (half + np.hypot(half, alpha))
