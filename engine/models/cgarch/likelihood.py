"""The exact recursion of CGARCH and its negative log-likelihood."""

import math

from engine.kernel import Matrix, Vector, kernel
from engine.models.cgarch.space import AR1, LEVEL, MEMORY, MU, TAIL, WEIGHT, count, slot

RETURN, LAGGED = range(2)
"""The rows of `data`: the scaled returns, and the one before each."""

_BLOCK = 32
"""So many factors are multiplied together before one logarithm is taken."""
_REORDER = {"reassoc", "contract"}
"""Sums and products may be regrouped, which lets them run in vector registers. NaN and infinity are kept."""


@kernel(fastmath=_REORDER)
def fill_squares(theta: Vector, data: Matrix, squares: Vector) -> float:
    """ε²[t] = (r[t] - μ - ar1·r[t-1])². Returns their mean."""
    mu, ar1, total = theta[MU], theta[AR1], 0.0
    for t in range(squares.size):
        squares[t] = (data[RETURN, t] - mu - ar1 * data[LAGGED, t]) ** 2
        total += squares[t]
    return total / squares.size


@kernel(fastmath={"contract"})
def add_component(omega: float, alpha: float, beta: float, first: float, squares: Vector, variance: Vector) -> float:
    """Add s[t] = ω + α·ε²[t-1] + β·s[t-1] to variance[t], from s[0] = first. Returns s for the period after."""
    value = first
    for t in range(squares.size):
        variance[t] += value
        value = (omega + alpha * squares[t]) + beta * value
    return value


@kernel(fastmath=_REORDER)
def density_loss(tail: float, squares: Vector, variance: Vector) -> float:
    """-Σ log f(ε[t] | σ²[t]), where f is normal if `tail` is zero, and else Student's t with ν = 1/tail."""
    log_variances = misfit = 0.0
    spread = tail / (1.0 - 2.0 * tail)
    for first in range(0, squares.size, _BLOCK):
        block_squares, block_variance = squares[first : first + _BLOCK], variance[first : first + _BLOCK]
        variances, ratios, kernels = 1.0, 0.0, 1.0
        for t in range(block_squares.size):
            ratio = block_squares[t] / block_variance[t]
            variances *= block_variance[t]
            ratios += ratio
            kernels *= 1.0 + spread * ratio
        log_variances += math.log(variances)
        misfit += (1.0 + 1.0 / tail) * math.log(kernels) if tail else ratios
    if tail:
        constant = math.log(math.pi / spread) + 2.0 * (math.lgamma(0.5 / tail) - math.lgamma(0.5 / tail + 0.5))
    else:
        constant = math.log(2.0 * math.pi)
    total = 0.5 * (squares.size * constant + log_variances + misfit)
    return total if math.isfinite(total) else math.inf


@kernel
def exact_loss(theta: Vector, data: Matrix, squares: Vector, variance: Vector) -> float:
    """The negative log-likelihood. Leaves ε² and σ² in `squares` and `variance`."""
    presample, level = fill_squares(theta, data, squares), theta[LEVEL]
    for t in range(variance.size):
        variance[t] = level
    for i in range(count(theta)):
        weight, rate = theta[slot(i, WEIGHT)], math.exp(-theta[slot(i, MEMORY)])
        add_component(0.0, weight * rate, 1.0 - rate, weight * presample, squares, variance)
    return density_loss(theta[TAIL], squares, variance)
