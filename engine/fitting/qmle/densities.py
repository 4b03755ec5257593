"""The densities of the standardised residuals that a fit can assume."""

from collections.abc import Callable
from typing import Any, NamedTuple

from engine.fitting.qmle.ged import ged_derivatives, ged_loglik
from engine.fitting.qmle.normal import normal_derivatives, normal_loglik
from engine.fitting.qmle.student import complete_nu_scores, skewed_derivatives, student_derivatives, student_loglik

MIN_NU, MAX_NU = 2.05, 500.0
MAX_SKEW = 0.995


class Density(NamedTuple):
    """Its parameters' ranges by name, and its kernels: see `routines`. θ holds the inverse of the first parameter."""

    ranges: dict[str, tuple[float, float]]
    loglik: Any
    slopes: Any
    scores: Any = None
    like_t: Callable[[float], float] = float
    """The first parameter at which the tails are about as heavy as those of a t with this ν."""
    rough: bool = False
    """Whether its curvature has no bound near zero."""


DENSITIES = {
    "normal": Density({}, normal_loglik, normal_derivatives),
    "t": Density({"nu": (MIN_NU, MAX_NU)}, student_loglik, student_derivatives, complete_nu_scores),
    "skewt": Density(
        {"nu": (MIN_NU, MAX_NU), "skew": (-MAX_SKEW, MAX_SKEW)}, student_loglik, skewed_derivatives, complete_nu_scores
    ),
    "ged": Density(
        {"shape": (1.01, 500.0)}, ged_loglik, ged_derivatives, None, lambda nu: 1.0 + (nu - 2.0) / (nu + 4.0), True
    ),
}
