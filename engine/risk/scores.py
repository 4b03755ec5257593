"""Losses that score forecasts, period by period (lower is better), and the tests that are built on them."""

import math

import numpy as np
from scipy.special import gammaincc

from engine.kernel import Vector
from engine.risk.coverage import Verdict


def qlike(proxy: Vector, variance: Vector) -> Vector:
    """proxy/σ² + log σ². It ranks forecasts as Patton's (2011) form does, and is finite where the proxy is zero."""
    return proxy / variance + np.log(variance)


def quantile_loss(returns: Vector, value_at_risk: Vector, level: float) -> Vector:
    """The pinball loss u·(1 - level - 1[u < 0]), with u = return + VaR."""
    margin = returns + value_at_risk
    return margin * (1.0 - level - (margin < 0.0))


def shortfall_test(loss_ratios: Vector, observations: int, level: float) -> Verdict:
    """Acerbi and Szekely's (2014) Z2 = 1 - Σ (loss/ES over the breaches) / (expected breaches).

    It is 0 for right forecasts and negative where risk is understated, which the one-sided p-value tests. That comes
    from a gamma law with the mean and variance of the sum, taking the ratios' relative spread as observed.
    """
    total, expected = float(loss_ratios.sum()), observations * (1.0 - level)
    if total <= 0.0:
        return Verdict(1.0 - total / expected, 1.0)
    second_moment = loss_ratios.size * float(np.sum((loss_ratios / total) ** 2))
    scale = second_moment - (1.0 - level)
    return Verdict(1.0 - total / expected, float(gammaincc(expected / scale, total / scale)))


def diebold_mariano(losses: Vector, rival_losses: Vector) -> Verdict | None:
    """The two-sided test of equal mean loss; the statistic is positive where `losses` are the higher.

    The variance is Newey and West's, with 4·(T/100)^(2/9) lags. None where the difference in loss never varies.
    """
    differences = losses - rival_losses
    if differences.size < 2 or not np.isfinite(differences).all() or differences.min() == differences.max():
        return None
    differences /= np.abs(differences).max()
    centred = differences - differences.mean()
    lags = min(int(4.0 * (centred.size / 100.0) ** (2.0 / 9.0)), centred.size - 1)
    spread = np.sum(centred**2) + 2.0 * sum(
        (1.0 - lag / (lags + 1)) * np.sum(centred[lag:] * centred[:-lag]) for lag in range(1, lags + 1)
    )
    if not spread > 0.0:
        return None
    statistic = float(differences.sum()) / math.sqrt(spread)
    return Verdict(statistic, math.erfc(abs(statistic) / math.sqrt(2.0)))
