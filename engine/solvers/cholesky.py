"""Small positive definite systems, solved inside kernels."""

import math

from engine.kernel import Matrix, Vector
from engine.solvers.small import small_kernel

SINGULAR = 1e-12
"""A pivot below this share of its diagonal element is rounding error."""


@small_kernel
def factorise(matrix: Matrix) -> bool:
    """Overwrite the lower triangle with L, where L·Lᵀ is the matrix. False if that is not positive definite."""
    for row in range(matrix.shape[0]):
        for column in range(row + 1):
            value = matrix[row, column]
            for inner in range(column):
                value -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] = value / matrix[column, column]
            elif value > SINGULAR * abs(matrix[row, row]):
                matrix[row, row] = math.sqrt(value)
            else:
                return False
    return True


@small_kernel
def solve(factor: Matrix, vector: Vector) -> None:
    """Overwrite b with the x of L·Lᵀ·x = b."""
    for row in range(vector.size):
        for column in range(row):
            vector[row] -= factor[row, column] * vector[column]
        vector[row] /= factor[row, row]
    for row in range(vector.size - 1, -1, -1):
        for column in range(row + 1, vector.size):
            vector[row] -= factor[column, row] * vector[column]
        vector[row] /= factor[row, row]
