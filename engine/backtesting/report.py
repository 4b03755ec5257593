"""The statistics of one model's forecasts."""

import math
from typing import Any

import numpy as np

from engine.inputs import as_levels, as_returns
from engine.kernel import Vector
from engine.risk import coverage, scores

BASEL_PERIODS = 250


def evaluate(
    returns: Any, variance: Any, value_at_risk: Any, expected_shortfall: Any, levels: Any, proxy: Vector | None = None
) -> dict[str, Any]:
    """Score forecasts against the returns that followed them. The result is JSON-safe.

    Row t of each array is the forecast for `returns[t]`, and the columns of VaR and ES follow `levels`. A NaN marks a
    forecast that was not made: its row is skipped for that level. `proxy` stands in for the true variance, and is
    the squared return by default. A statistic that has no observations is None.
    """
    series, confidences = as_returns(returns), as_levels(levels).tolist()
    variances = _shaped("variance", variance, series.size, 1)[:, 0]
    limits = _shaped("value_at_risk", value_at_risk, series.size, len(confidences))
    shortfalls = _shaped("expected_shortfall", expected_shortfall, series.size, len(confidences))
    truth = series**2 if proxy is None else _shaped("proxy", proxy, series.size, 1)[:, 0]
    made = np.isfinite(variances) & (variances > 0.0)
    errors = variances[made] - truth[made]
    with np.errstate(over="ignore"):
        return {
            "observations": errors.size,
            "qlike": _mean(scores.qlike(truth[made], variances[made])),
            "mse": _mean(errors**2),
            "mae": _mean(np.abs(errors)),
            "risk": [_at_level(series, limits[:, i], shortfalls[:, i], level) for i, level in enumerate(confidences)],
        }


def _at_level(returns: Vector, value_at_risk: Vector, shortfall: Vector, level: float) -> dict[str, Any]:
    made = np.isfinite(value_at_risk)
    returns, value_at_risk, shortfall = returns[made], value_at_risk[made], shortfall[made]
    breached = returns < -value_at_risk
    observations, breaches = returns.size, int(np.count_nonzero(breached))
    return {
        "level": level,
        **_zone(breached, level),
        "expected_breaches": round(observations * (1.0 - level), 9),
        "breach_rate": breaches / observations if observations else None,
        "kupiec": coverage.kupiec(breaches, observations, level)._asdict() if observations else None,
        "independence": coverage.independence(breached)._asdict() if observations > 1 else None,
        "christoffersen": coverage.conditional_coverage(breached, level)._asdict() if observations > 1 else None,
        "es_test": _shortfall(-returns[breached], shortfall[breached], observations, level),
        "quantile_score": _mean(scores.quantile_loss(returns, value_at_risk, level)),
        f"last_{BASEL_PERIODS}": _zone(breached[-BASEL_PERIODS:], level),
    }


def _zone(breached: coverage.Breaches, level: float) -> dict[str, Any]:
    observations, breaches = breached.size, int(np.count_nonzero(breached))
    amber_from, red_from = coverage.zone_cutoffs(observations, level) if observations else (None, None)
    return {
        "observations": observations,
        "breaches": breaches,
        "traffic_light": coverage.traffic_light(breaches, observations, level) if observations else None,
        "amber_from": amber_from,
        "red_from": red_from,
    }


def _shortfall(losses: Vector, shortfalls: Vector, observations: int, level: float) -> dict[str, Any] | None:
    """The ES test, from the breaches. It divides by their ES, so it needs that to be a loss."""
    if not observations or not (shortfalls > 0.0).all():
        return None
    ratios = losses / shortfalls
    if not math.isfinite(ratios.sum()):
        return None
    return scores.shortfall_test(ratios, observations, level)._asdict() | {"loss_over_es": _mean(ratios)}


def _mean(values: Vector) -> float | None:
    mean = float(values.mean()) if values.size else math.nan
    return mean if math.isfinite(mean) else None


def _shaped(name: str, values: Any, rows: int, columns: int) -> Vector:
    array = np.asarray(values, dtype=np.float64)
    if array.shape != (rows, columns) and not (array.shape == (rows,) and (columns == 1 or rows == 0)):
        expected = (rows,) if columns == 1 else (rows, columns)
        raise ValueError(f"{name} must have shape {expected}, a row for each return, got {array.shape}")
    return array.reshape(rows, columns)
