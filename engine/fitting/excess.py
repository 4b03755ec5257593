"""A guard on forecasts that lie far above anything in the sample.

A t with ν near 2 has most of its variance in tails that no sample shows. The likelihood sets only its scale, and the
variance is ν/(ν - 2) times the square of that. A recursion in logs, or in a high power, can also make far too much of a
single shock.
"""

from engine.fitting.result import CEILING, Fit
from engine.kernel import Vector

SOON = 25
"""The periods of the forecast that are judged."""
RECENT = 5
# Multiples of the sample's variance.
WORTH_A_LOOK = 3.0
HIGH = 20.0


def flag_high_forecasts(fit: Fit, returns: Vector) -> None:
    """Say so if the coming variance is many times the sample's, or is held down by the ceiling."""
    if _is_calm(fit):
        return
    path, squares = fit.forecast(SOON), returns**2
    highest, ceiling = float(path.max()), CEILING * float(squares.max())
    times = highest / float(returns.var())
    if fit.long_run_variance is not None:
        fit.long_run_variance = min(fit.long_run_variance, ceiling)
    if highest >= ceiling:
        fit.warnings.append(
            f"the model's volatility passes {CEILING**0.5:g} times the largest return, so forecasts are "
            "held there: try another model or distribution"
        )
    elif times > HIGH:
        when = "the next variance is" if highest == path[0] else f"within {SOON} periods the forecast is"
        cause = "after a large return" if highest < squares[-RECENT:].max() else "and no recent return explains it"
        fit.warnings.append(f"{when} {times:.3g} times the sample's variance, {cause}")


def _is_calm(fit: Fit) -> bool:
    """Whether the latest period and the long run are both ordinary, in a model that looks back one period only."""
    if fit.start_variance is None or fit.long_run_variance is None or fit.details:
        return False
    if "alpha1" not in fit.params or "alpha2" in fit.params or "beta2" in fit.params:
        return False
    shock = float(fit.residuals[-1]) ** 2
    level = max(float(fit.variance[-1]) * max(shock, 1.0), fit.long_run_variance)
    return shock < WORTH_A_LOOK and level < WORTH_A_LOOK * fit.start_variance
