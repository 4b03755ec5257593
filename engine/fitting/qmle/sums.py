"""The loops in which a fit spends its time: sums over the sample, and linear recursions."""

import math

import numpy as np

from engine.fitting.qmle.elementary import EXPONENT_BIAS, MANTISSA_BITS
from engine.fitting.qmle.layout import NOW, PAD, SLOPES, Index, Layout, in_loop, span, vectorised
from engine.kernel import Matrix, Vector, kernel
from engine.solvers.small import small_kernel

MANTISSA_MASK = (1 << MANTISSA_BITS) - 1
BITS_OF_ONE = EXPONENT_BIAS << MANTISSA_BITS
LOG_BATCH = 960
"""A product of so many numbers below 2 cannot overflow."""

# Reordering would put back the chain of dependent steps that these kernels are written to break.
in_order = kernel(lean=True, apart=True, fastmath={"contract"})


@vectorised
def dot(first: Vector, second: Vector) -> float:
    """Σ first[t]·second[t]."""
    total = 0.0
    for t in range(first.size):
        total += first[t] * second[t]
    return total


@vectorised
def weighted_dot(weight: Vector, first: Vector, second: Vector) -> float:
    """Σ weight[t]·first[t]·second[t]."""
    total = 0.0
    for t in range(weight.size):
        total += weight[t] * first[t] * second[t]
    return total


@vectorised
def slope_dots(layout: Layout, work: Matrix, weight: Vector, lag: Index, sums: Vector) -> None:
    """sums[i] = Σ weight[t]·∂s[t-lag]/∂θ[i]. Three at a time, as the cost lies in reading the rows."""
    for i in range(0, layout.shape, 3):
        a, b, c = _three_slopes(layout, work, i, layout.shape, lag)
        sum_a = sum_b = sum_c = 0.0
        for t in range(layout.nobs):
            sum_a += weight[t] * a[t]
            sum_b += weight[t] * b[t]
            sum_c += weight[t] * c[t]
        three = (sum_a, sum_b, sum_c)
        for offset in range(min(3, layout.shape - i)):
            sums[i + offset] = three[offset]


@vectorised
def add_slope_products(layout: Layout, work: Matrix, weight: Vector, count: int, sums: Matrix) -> None:
    """sums[i, j] += Σ weight[t]·∂s[t]/∂θ[i]·∂s[t]/∂θ[j] for i, j < count, in tiles of three by three."""
    for i in range(0, count, 3):
        a, b, c = _three_slopes(layout, work, i, count, NOW)
        for j in range(0, i + 1, 3):
            x, y, z = _three_slopes(layout, work, j, count, NOW)
            ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
            for t in range(layout.nobs):
                wa, wb, wc = weight[t] * a[t], weight[t] * b[t], weight[t] * c[t]
                ax, ay, az = ax + wa * x[t], ay + wa * y[t], az + wa * z[t]
                bx, by, bz = bx + wb * x[t], by + wb * y[t], bz + wb * z[t]
                cx, cy, cz = cx + wc * x[t], cy + wc * y[t], cz + wc * z[t]
            tile = (ax, ay, az, bx, by, bz, cx, cy, cz)
            for row in range(min(3, count - i)):
                for column in range(min(3, count - j)):
                    sums[i + row, j + column] += tile[3 * row + column]
                    if i != j:
                        sums[j + column, i + row] += tile[3 * row + column]


@in_loop
def _three_slopes(layout: Layout, work: Matrix, first: int, count: int, lag: Index) -> tuple[Vector, Vector, Vector]:
    """Three rows of slopes. The last row stands in for those that do not exist."""
    row, last = SLOPES + first, SLOPES + count - 1
    return (
        span(layout, work, row, lag),
        span(layout, work, min(row + 1, last), lag),
        span(layout, work, min(row + 2, last), lag),
    )


@vectorised
def add_multiple(target: Vector, factor: float, source: Vector) -> None:
    """target += factor·source."""
    for t in range(target.size):
        target[t] += factor * source[t]


@vectorised
def set_affine(target: Vector, constant: float, factor: float, source: Vector) -> None:
    """target = constant + factor·source."""
    for t in range(target.size):
        target[t] = constant + factor * source[t]


@small_kernel
def clear(matrix: Matrix) -> None:
    """Set a small matrix to zero."""
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            matrix[row, column] = 0.0


@small_kernel
def add_symmetric(matrix: Matrix, row: int, column: int, value: float) -> None:
    """Add a term and its transpose, so twice on the diagonal."""
    matrix[row, column] += value
    matrix[column, row] += value


@vectorised
def sum_of_logs(values: Vector) -> float:
    """Σ log(values[t]) of positive values. Adds exponents and multiplies mantissas, so one log serves a batch."""
    total, exponents = 0.0, np.int64(0)
    for start in range(0, values.size, LOG_BATCH):
        batch = values[start : start + LOG_BATCH]
        product = 1.0
        for t in range(batch.size):
            bits = np.float64(batch[t]).view(np.int64)
            exponents += (bits >> MANTISSA_BITS) - EXPONENT_BIAS
            product *= np.int64(bits & MANTISSA_MASK | BITS_OF_ONE).view(np.float64)
        total += math.log(product)
    return total + float(exponents) * math.log(2.0)


@in_order
def recur(row: Vector, source: Vector, betas: Vector) -> None:
    """y[t] = source[t] + Σ β[j]·y[t-j], where y is a padded row with its presample set. The source may be y.

    With one β, four periods are taken at a time, so that only one step in four waits for the one before.
    """
    done = 0
    if betas.size == 1:
        target, beta, last = row[PAD:], betas[0], row[PAD - 1]
        squared = beta * beta
        for block in range(source.size // 4):
            t = 4 * block
            first, third = source[t], source[t + 2]
            second = source[t + 1] + beta * first
            fourth = source[t + 3] + beta * third + squared * second
            second += squared * last
            target[t], target[t + 1], target[t + 2] = first + beta * last, second, third + beta * second
            target[t + 3] = last = fourth + squared * squared * last
        done = source.size // 4 * 4
    for t in range(done, source.size):
        value = source[t]
        for j in range(betas.size):
            value += betas[j] * row[PAD + t - 1 - j]
        row[PAD + t] = value


@in_order
def recur_backward(target: Vector, source: Vector, betas: Vector) -> None:
    """target[t] = source[t] + Σ β[j]·target[t+j], with zeros past the end: the adjoint of `recur`."""
    size = source.size
    blocks = size // 4 if betas.size == 1 else 0
    for t in range(size - 1, 4 * blocks - 1, -1):
        value = source[t]
        for j in range(min(betas.size, size - 1 - t)):
            value += betas[j] * target[t + 1 + j]
        target[t] = value
    if blocks:
        beta, last = betas[0], target[4 * blocks] if 4 * blocks < size else 0.0
        squared = beta * beta
        for block in range(blocks - 1, -1, -1):
            t = 4 * block
            first, third = source[t + 3], source[t + 1]
            second = source[t + 2] + beta * first
            fourth = source[t] + beta * third + squared * second
            second += squared * last
            target[t + 3], target[t + 2], target[t + 1] = first + beta * last, second, third + beta * second
            target[t] = last = fourth + squared * squared * last
