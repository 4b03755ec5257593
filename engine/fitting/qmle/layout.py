"""Where the kernels find each parameter, and each series that they work on."""

from ctypes import addressof, c_char
from typing import NamedTuple

import numpy as np

from engine.compiler.views import row_viewer
from engine.kernel import Matrix, kernel
from engine.solvers.small import small_kernel

MAX_ORDER = 5

Index = int | np.int64


class Layout(NamedTuple):
    """The shape of a model, and the index at which each block of its parameters θ starts.

    θ = (mean parameters, ω, α[1..p], γ[1..p] or none, β[1..q], the family's own, one for each regressor of the
    variance, the density's). These start with 1/ν, in which the likelihood is far nearer a parabola than in ν.
    """

    nobs: int
    constant: int  # 1 if the first mean parameter is μ
    lagged: int  # 1 if the next is that of the last return. Those of the mean's regressors follow.
    omega: int  # also the number of mean parameters
    alpha: int
    gamma: int
    beta: int
    own: int
    drivers: int
    shape: int
    size: int


# The rows of the work matrix, which has a column for each period. They are numpy integers because numba would compile
# a kernel anew for each Python constant passed to it. The recursion's state s is σ² or log σ².
(
    RETURN,  # standardised
    ONES,
    RESIDUAL,  # ε
    VARIANCE,  # σ²
    LOG_VARIANCE,
    SHOCK,  # what α multiplies
    SIGNED_SHOCK,  # what γ multiplies
    SHOCK_SLOPE,  # the derivatives of those two in one parameter
    SIGNED_SHOCK_SLOPE,
    PRECISION,  # 1/σ² under the normal, 1/σ under other densities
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
    SLOPES,  # ∂s/∂θ[i] is row SLOPES + i; one spare row follows those of θ, and then the inputs
) = np.arange(25)
FIXED_ROWS = int(SLOPES)

NOW = np.int64(0)
"""A lag of zero."""

CACHE_LINE = 8
PAD = CACHE_LINE
"""Columns before the sample, which hold presample values, and after it. At least MAX_ORDER."""

vectorised = kernel(lean=True, apart=True, fastmath={"contract", "reassoc"})
"""A kernel whose sums may be reordered and fused, so that its loops use SIMD. NaN and infinity still spread."""


in_loop = kernel(lean=True, forceinline=True, fastmath={"contract", "reassoc"})
"""For what such a loop calls: it is vectorised only if that is inlined."""

span = row_viewer(PAD)
"""(layout, work, row, lag=0): the sample's part of a row, as it was `lag` periods before each period."""


def new_work(layout: Layout) -> Matrix:
    """An unfilled work matrix whose rows start on cache lines. Rows that a model never touches take no memory."""
    rows = FIXED_ROWS + layout.size + 1 + layout.omega - layout.constant + layout.shape - layout.drivers
    columns = (layout.nobs // CACHE_LINE + 1) * CACHE_LINE + 2 * PAD
    memory = np.empty(rows * columns + CACHE_LINE)
    skip = -addressof(c_char.from_buffer(memory.data)) % (CACHE_LINE * memory.itemsize)
    return np.ndarray((rows, columns), np.float64, memory, skip)


@small_kernel
def input_row(layout: Layout, index: Index) -> Index:
    """The row of what θ[index] multiplies, for a parameter of the mean or of a regressor of the variance."""
    if index < layout.constant:
        return ONES
    place = index if index < layout.omega else layout.omega + index - layout.drivers
    return SLOPES + layout.size + 1 + place - layout.constant


@small_kernel
def set_presample(work: Matrix, row: Index, value: float) -> None:
    """Give a row one value in all the periods before the sample."""
    for column in range(PAD):
        work[row, column] = value
