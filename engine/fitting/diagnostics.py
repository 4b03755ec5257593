"""Tests of whether standardised residuals are independent and follow the fitted distribution."""

import math
from typing import Any

import numpy as np
from scipy.special import chdtrc

from engine.kernel import Vector
from engine.risk.distributions import quantile

DEFAULT_LAGS = 20
ARCH_LM_LAGS = 5
QQ_POINTS = 200


def diagnose(
    residuals: Vector, dist: str, nu: float | None = None, skew: float | None = None, lags: int = DEFAULT_LAGS
) -> dict[str, Any]:
    """ACF from lag 1 with its 95% band, and Ljung-Box, of the residuals and of their squares; ARCH-LM; QQ points."""
    nobs = residuals.size
    lags = max(1, min(lags, nobs // 4))
    squares = residuals**2
    acf, acf_squared = autocorrelations(residuals, lags), autocorrelations(squares, lags)
    return {
        "acf": acf.tolist(),
        "acf_squared": acf_squared.tolist(),
        "acf_band": 1.96 / math.sqrt(nobs),
        "ljung_box": ljung_box(acf, nobs),
        "ljung_box_squared": ljung_box(acf_squared, nobs),
        "arch_lm": arch_lm(squares, min(lags, ARCH_LM_LAGS)),
        "qq": qq_points(residuals, dist, nu, skew),
    }


def autocorrelations(values: Vector, lags: int) -> Vector:
    """The sample autocorrelations at lags 1 to `lags`; zero for values that never change."""
    centred = _centred(values)
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / (centred @ centred or 1.0)


def ljung_box(acf: Vector, nobs: int) -> dict[str, float]:
    """Q = n(n + 2)·Σ ρ[k]²/(n - k), which is χ² for independent values."""
    lags = np.arange(1, acf.size + 1)
    return _chi_squared_test(nobs * (nobs + 2.0) * float(np.sum(acf**2 / (nobs - lags))), acf.size)


def arch_lm(squares: Vector, lags: int) -> dict[str, float]:
    """Engle's test: n·R² of the squared residuals on their own lags, which is χ² if no clustering is left."""
    rows = squares.size - lags
    columns = np.array([_centred(squares[lags - lag :][:rows]) for lag in range(lags + 1)])
    moments = columns @ columns.T
    slopes = np.linalg.lstsq(moments[1:, 1:], moments[0, 1:])[0]
    return _chi_squared_test(rows * float(slopes @ moments[0, 1:] / (moments[0, 0] or 1.0)), lags)


def qq_points(residuals: Vector, dist: str, nu: float | None, skew: float | None) -> dict[str, list[float]]:
    """Sorted residuals against the distribution's quantiles, thinned in the middle and not in the tails."""
    nobs = residuals.size
    if nobs <= QQ_POINTS:
        ranks = np.arange(nobs)
    else:
        lower = np.geomspace(1, nobs // 2, QQ_POINTS // 2).round().astype(np.int64) - 1
        ranks = np.union1d(lower, nobs - 1 - lower)
    return {
        "theoretical": quantile((ranks + 0.5) / nobs, dist, nu, skew).tolist(),
        "sample": np.sort(residuals)[ranks].tolist(),
    }


def _centred(values: Vector) -> Vector:
    centred = values - values.mean()
    return centred / (np.abs(centred).max() or 1.0)


def _chi_squared_test(statistic: float, lags: int) -> dict[str, float]:
    return {"lags": lags, "statistic": statistic, "p_value": float(chdtrc(lags, max(statistic, 0.0)))}
