"""Fits of real windows against arch's: no crash, and a likelihood at least as high under the same start rule.

python -m benchmarks.qmle_windows [--windows 2000] [--mean constant] [--seed 0]
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from arch import arch_model
from scipy.signal import lfilter
from scipy.stats import norm, t

import engine
from benchmarks.data import log_returns, series_names
from engine.kernel import Vector

CASES = (("garch", "normal"), ("gjr", "t"))
SHORTFALL, TARGET = 0.01, 0.995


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


def plain_loglik(returns: Vector, params: dict[str, float]) -> float:
    """The GJR(1,1) log-likelihood by scipy alone, with the mean squared residual before the sample."""
    residuals = returns - params.get("mu", 0.0)
    start, alpha, gamma, beta = np.mean(residuals**2), params["alpha1"], params.get("gamma1", 0.0), params["beta1"]
    shocks = np.append((alpha + gamma / 2.0 + beta) * start, ((alpha + gamma * (residuals < 0.0)) * residuals**2)[:-1])
    variance = lfilter([1.0], [1.0, -beta], params["omega"] + shocks)
    if not variance.min() > 0.0:
        return -np.inf
    if "nu" not in params:
        return float(norm.logpdf(residuals, scale=np.sqrt(variance)).sum())
    return float(t.logpdf(residuals, params["nu"], scale=np.sqrt(variance * (1.0 - 2.0 / params["nu"]))).sum())


def arch_params(returns: Vector, model: str, dist: str, mean: str) -> dict[str, float]:
    """arch's estimates under our names. It is given returns of unit variance, on which it does best."""
    scale = returns.std()
    options: dict[str, Any] = {"mean": mean, "dist": dist, "o": int(model == "gjr"), "rescale": False}
    with warnings.catch_warnings(action="ignore"):
        found = arch_model(returns / scale, **options).fit(disp="off", show_warning=False).params
    units = {"mu": scale, "omega": scale**2}
    return {name.replace("[1]", "1"): value * units.get(name, 1.0) for name, value in found.items()}


def lead_over_arch(returns: Vector, model: str, dist: str, mean: str) -> tuple[float, str]:
    """Our log-likelihood less that of arch's estimates, and our status."""
    fit = engine.fit(returns, model, dist, mean)
    return plain_loglik(returns, fit.params) - plain_loglik(
        returns, arch_params(returns, model, dist, mean)
    ), fit.status


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=500, help="the target is for 2000, which takes some minutes")
    parser.add_argument("--mean", choices=("zero", "constant"), default="constant")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    sample = list(windows(args.windows, args.seed))
    if not sample:
        raise SystemExit("the reference data is absent: set REFERENCE_DATA")
    for model, dist in CASES:
        results = [lead_over_arch(returns, model, dist, args.mean) for _, returns in sample]
        leads = np.array([lead for lead, _ in results])
        print(f"{model}-{dist}, {args.mean} mean, {len(sample):,} windows: {dict(Counter(s for _, s in results))}")
        print(f"  within {SHORTFALL} of arch or above: {np.mean(leads >= -SHORTFALL):.2%} (target {TARGET:.1%})")
        print(f"  smallest lead over arch: {leads.min():.2g}")
        for index in np.flatnonzero(leads < -SHORTFALL):
            print(f"  below by {-leads[index]:.3f}: {sample[index][0]}")


if __name__ == "__main__":
    main()
