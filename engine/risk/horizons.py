"""VaR and ES of the sum of several periods' returns, from those of the first period and the path of variances."""

import math

from engine.kernel import Vector


def over_horizon(
    levels: Vector, value_at_risk: Vector, expected_shortfall: Vector, variances: Vector
) -> tuple[Vector, Vector]:
    """The VaR and ES at each level over `len(variances)` periods, given the first period's about a mean of zero."""
    growth = math.sqrt(variances.sum() / variances[0])
    return value_at_risk * growth, expected_shortfall * growth
