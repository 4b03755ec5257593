"""VaR and ES from a fixed-size, slowly forgetting summary of a symbol's own standardised returns.

The summary counts the losses x = -z past each of a fixed set of edges, and every count fades a little each tick.
A Student-t prior of constant weight is added when it is read, so that it starts sensibly and no bin is ever empty.
Losses are spread evenly between two edges, and follow a Pareto law past the last.
"""

import numpy as np

from engine.kernel import Vector, kernel

EDGE_COUNT = 28
WEIGHT = EDGE_COUNT
"""The slot after the counts: the faded number of all returns."""
SIZE = EDGE_COUNT + 1

EDGES = np.sinh(np.linspace(0.0, 3.4, EDGE_COUNT))
"""From 0 to 15σ: 0.13σ apart at first, then about 13% apart."""
TAIL_INDEX = 4.0
KEEP = 1.0 - 1.0 / 1000.0
PRIOR_WEIGHT = 100.0
THIN = 0.01
"""Below this tail probability, too few losses have been seen to read a quantile off the counts."""


def _student_survival(loss: Vector) -> Vector:
    """P(X > loss) for a Student-t with 5 degrees of freedom and unit variance."""
    angle = np.arctan2(np.sqrt(3.0), loss)
    return (angle - np.sin(angle) * np.cos(angle) * (1.0 + 2.0 / 3.0 * np.sin(angle) ** 2)) / np.pi


PRIOR = PRIOR_WEIGHT * _student_survival(EDGES)


@kernel
def record(summary: Vector, standardised: float) -> None:
    """Fade the counts, and add one standardised return."""
    for edge in range(EDGE_COUNT):
        summary[edge] = KEEP * summary[edge] + (1.0 if -standardised > EDGES[edge] else 0.0)
    summary[WEIGHT] = KEEP * summary[WEIGHT] + 1.0


@kernel
def empirical_tail(summary: Vector, probability: float) -> tuple[float, float]:
    """The standardised loss that is passed with `probability` < ½, and the mean loss past it.

    Below THIN, both follow the Pareto tail that has the counted quantile and mean there.
    """
    quantile, mean = _counted_tail(summary, max(probability, THIN))
    if probability >= THIN:
        return quantile, mean
    growth = (THIN / probability) ** (1.0 - quantile / mean)
    return quantile * growth, mean * growth


@kernel
def _counted_tail(summary: Vector, probability: float) -> tuple[float, float]:
    """The quantile and the tail mean of the counts plus the prior.

    Where fewer than half of the returns are losses, the first bin takes the rest of that half. VaR is then small
    but positive at every level, however many returns are zero.
    """
    total = summary[WEIGHT] + PRIOR_WEIGHT
    wanted = probability * total
    edge = EDGE_COUNT - 1
    beyond = summary[edge] + PRIOR[edge]
    pareto_mean = TAIL_INDEX / (TAIL_INDEX - 1.0)
    if wanted <= beyond:
        quantile = EDGES[edge] * (beyond / wanted) ** (1.0 / TAIL_INDEX)
        return quantile, quantile * pareto_mean

    losses = beyond * EDGES[edge] * pareto_mean
    while edge > 1 and summary[edge - 1] + PRIOR[edge - 1] < wanted:
        wider = summary[edge - 1] + PRIOR[edge - 1]
        losses += (wider - beyond) * 0.5 * (EDGES[edge] + EDGES[edge - 1])
        beyond = wider
        edge -= 1
    wider = summary[edge - 1] + PRIOR[edge - 1]
    if edge == 1:
        wider = max(wider, 0.5 * total)
    quantile = EDGES[edge] - (EDGES[edge] - EDGES[edge - 1]) * (wanted - beyond) / (wider - beyond)
    losses += (wanted - beyond) * 0.5 * (EDGES[edge] + quantile)
    return quantile, losses / wanted
