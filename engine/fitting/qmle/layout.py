"""Where the kernels find each parameter, and each series that they work on."""

from typing import NamedTuple

import numpy as np

from engine.kernel import Matrix, Vector, kernel

MAX_ORDER = 5

Index = int | np.int64


class Layout(NamedTuple):
    """The shape of a model, and the index at which each block of its parameters θ starts.

    θ = (mean parameters, ω, α[1..p], γ[1..p] or none, β[1..q], shape parameters). The shape parameters are none for
    the normal, 1/ν for the t, and 1/ν and λ for the skewed t: the likelihood is far nearer a parabola in 1/ν than in ν.
    """

    nobs: int
    exponential: int  # 1 if the recursion is on log σ², 0 if on σ²
    omega: int  # also the number of mean parameters
    alpha: int
    gamma: int
    beta: int
    shape: int
    size: int


# The rows of the work matrix, which has a column for each period. They are numpy integers because numba would compile
# a kernel anew for each Python constant passed to it. The recursion's state s is σ², or log σ² in EGARCH.
(
    RETURN,  # standardised
    ONES,  # the regressor of mean parameter m is row ONES + m
    LAGGED_RETURN,
    RESIDUAL,  # ε
    VARIANCE,  # σ²
    LOG_VARIANCE,
    SHOCK,  # what α multiplies
    SIGNED_SHOCK,  # what γ multiplies
    SHOCK_SLOPE,  # the derivatives of those two in one parameter
    SIGNED_SHOCK_SLOPE,
    PRECISION,  # 1/σ² under the normal, 1/σ under a t
    T_BASE,  # what a t density raises to the power -(ν + 1)/2
    ADJOINT,  # the derivative of the whole log-likelihood in s[t], through later periods too
    SCRATCH,
    # Derivatives of one period's log-likelihood in s, in ε (E) and in the shape parameters.
    D_S,
    D_SS,
    D_E,
    D_EE,
    D_ES,
    D_NU,
    D_SKEW,
    D_S_NU,
    D_S_SKEW,
    D_E_NU,
    D_E_SKEW,
    SLOPES,  # ∂s/∂θ[i] is row SLOPES + i; one spare row follows those of θ
) = np.arange(26)
FIXED_ROWS = int(SLOPES)

NOW = np.int64(0)
"""A lag of zero."""

CACHE_LINE = 8
PAD = CACHE_LINE
"""Columns before the sample, which hold presample values, and after it. At least MAX_ORDER."""

vectorised = kernel(fastmath={"contract", "reassoc"}, no_cfunc_wrapper=True)
"""A kernel whose sums may be reordered and fused, so that its loops use SIMD. NaN and infinity still spread."""


def new_work(layout: Layout) -> Matrix:
    """An unfilled work matrix whose rows start on cache lines. Rows that a model never touches take no memory."""
    rows, columns = FIXED_ROWS + layout.size + 1, (layout.nobs // CACHE_LINE + 1) * CACHE_LINE + 2 * PAD
    return _aligned(np.empty(rows * columns + CACHE_LINE), rows, columns)


@kernel
def _aligned(memory: Vector, rows: int, columns: int) -> Matrix:
    skip = -np.int64(memory.ctypes.data) // memory.itemsize % CACHE_LINE
    return memory[skip : skip + rows * columns].reshape(rows, columns)


@vectorised
def span(layout: Layout, work: Matrix, row: Index) -> Vector:
    """The sample's part of a row."""
    return work[row, PAD : PAD + layout.nobs]


@vectorised
def lagged(layout: Layout, work: Matrix, row: Index, lag: Index) -> Vector:
    """A row as it was `lag` periods before each period of the sample."""
    return work[row, PAD - lag : PAD - lag + layout.nobs]


@vectorised
def set_presample(work: Matrix, row: Index, value: float) -> None:
    """Give a row one value in all the periods before the sample."""
    for column in range(PAD):
        work[row, column] = value
