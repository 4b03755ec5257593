"""The densities of the standardised residuals that a fit can assume."""

from typing import Any, NamedTuple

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


DENSITIES = {
    "normal": Density({}, normal_loglik, normal_derivatives),
    "t": Density({"nu": (MIN_NU, MAX_NU)}, student_loglik, student_derivatives, complete_nu_scores),
    "skewt": Density(
        {"nu": (MIN_NU, MAX_NU), "skew": (-MAX_SKEW, MAX_SKEW)}, student_loglik, skewed_derivatives, complete_nu_scores
    ),
}
