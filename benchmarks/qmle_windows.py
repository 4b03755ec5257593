"""Fits of real windows against arch's: no crash, and a likelihood at least as high under the same start rule.

python -m benchmarks.qmle_windows [--windows 2000] [--mean constant] [--seed 0] [--models aparch-t ...]
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from arch import arch_model
from arch.univariate import APARCH, FIGARCH
from scipy.signal import lfilter
from scipy.stats import gennorm, t

import engine
from benchmarks.data import log_returns, series_names
from engine.kernel import Vector

CASES = (("garch", "normal"), ("gjr", "t"))
SHORTFALL = 0.01


def windows(count: int, seed: int) -> Iterator[tuple[str, Vector]]:
    """Windows of 250 to 2,500 percent returns, from each series in turn. Constant ones are left out."""
    generator = np.random.default_rng(seed)
    series = [(name, 100.0 * log_returns(name)) for name in series_names()]
    made = 0
    while series and made < count:
        name, returns = series[made % len(series)]
        length = min(int(250 * 10 ** generator.random()), returns.size)
        start = int(generator.integers(returns.size - length + 1))
        if np.ptp(window := returns[start : start + length]) > 0.0:
            made += 1
            yield f"{name}[{start}:{start + length}]", window


def plain_variance(residuals: Vector, params: dict[str, float]) -> Vector:
    """The variances at order (1, 1) by scipy alone, with the mean squared residual before the sample."""
    start = np.mean(residuals**2)
    if "d" in params:
        fractional = np.cumprod(np.append(1.0, (np.arange(1000) - params["d"]) / np.arange(1, 1001)))
        weights = -lfilter([1.0, -params["phi"]], [1.0, -params["beta"]], fractional)[1:]
        squares = np.append(np.full(1000, start), residuals[:-1] ** 2)
        return params["omega"] / (1.0 - params["beta"]) + np.convolve(squares, weights, "valid")
    alpha, gamma, beta, delta = params["alpha1"], params.get("gamma1", 0.0), params["beta1"], params.get("delta", 2.0)
    if "delta" in params:
        first, shocks = (
            (alpha + beta) * start ** (delta / 2.0),
            alpha * (np.abs(residuals) - gamma * residuals) ** delta,
        )
    else:
        first, shocks = (alpha + gamma / 2.0 + beta) * start, (alpha + gamma * (residuals < 0.0)) * residuals**2
    return lfilter([1.0], [1.0, -beta], params["omega"] + np.append(first, shocks[:-1])) ** (2.0 / delta)


def plain_loglik(returns: Vector, params: dict[str, float]) -> float:
    residuals = returns - params.get("mu", 0.0)
    with np.errstate(all="ignore"):
        variance = plain_variance(residuals, params)
        if not variance.min() > 0.0:
            return -np.inf
        if "nu" in params:
            return float(t.logpdf(residuals, params["nu"], scale=np.sqrt(variance * (1.0 - 2.0 / params["nu"]))).sum())
        shape = params.get("shape", 2.0)
        return float(gennorm.logpdf(residuals, shape, scale=np.sqrt(variance / gennorm.var(shape))).sum())


def arch_rival(returns: Vector, model: str, dist: str, mean: Any) -> Any:
    """The same model in arch."""
    rival: Any = arch_model(returns, mean=mean, dist=cast(Any, dist), o=int(model == "gjr"), rescale=False)
    if model not in ("garch", "gjr"):
        rival.volatility = FIGARCH() if model == "figarch" else APARCH(delta=1.0 if model == "tarch" else None)
    return rival


def arch_params(returns: Vector, model: str, dist: str, mean: str) -> dict[str, float]:
    """arch's estimates under our names. It is given returns of unit variance, on which it does best."""
    scale = returns.std()
    with warnings.catch_warnings(action="ignore"):
        found = arch_rival(returns / scale, model, dist, mean).fit(disp="off", show_warning=False).params
    names = {"nu": "shape"} if dist == "ged" else {}
    params = {names.get(name, name.replace("[1]", "1")): value for name, value in found.items()}
    params |= {"delta": 1.0} if model == "tarch" else {}
    units = {"mu": scale, "omega": scale ** params.get("delta", 2.0)}
    return {name: value * units.get(name, 1.0) for name, value in params.items()}


def our_fit(returns: Vector, model: str, dist: str, mean: str) -> engine.Fit:
    return (
        engine.fit(returns, "aparch", dist, mean, power=1)
        if model == "tarch"
        else engine.fit(returns, model, dist, mean)
    )


def lead_over_arch(returns: Vector, model: str, dist: str, mean: str) -> tuple[float, str]:
    """Our log-likelihood less that of arch's estimates, and our status."""
    fit, theirs = our_fit(returns, model, dist, mean), arch_params(returns, model, dist, mean)
    return plain_loglik(returns, fit.params) - plain_loglik(returns, theirs), fit.status


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=500, help="2000 take some minutes")
    parser.add_argument("--mean", choices=("zero", "constant"), default="constant")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--models", nargs="+", default=["-".join(case) for case in CASES], help="tarch too")
    args = parser.parse_args()
    sample = list(windows(args.windows, args.seed))
    if not sample:
        raise SystemExit("the reference data is absent: set REFERENCE_DATA")
    for model, dist in (name.split("-") for name in args.models):
        results = [lead_over_arch(returns, model, dist, args.mean) for _, returns in sample]
        leads = np.array([lead for lead, _ in results])
        print(f"{model}-{dist}, {args.mean} mean, {len(sample):,} windows: {dict(Counter(s for _, s in results))}")
        print(f"  within {SHORTFALL} of arch or above: {np.mean(leads >= -SHORTFALL):.2%}")
        print(f"  smallest lead over arch: {leads.min():.2g}")
        for index in np.flatnonzero(leads < -SHORTFALL):
            print(f"  below by {-leads[index]:.3f}: {sample[index][0]}")


if __name__ == "__main__":
    main()
