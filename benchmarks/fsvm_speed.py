"""fSVM against cvxpy with Clarabel, and how its time and memory grow. Run: python -m benchmarks.fsvm_speed"""

import tracemalloc
from functools import partial
from itertools import pairwise
from typing import Any

import cvxpy
import numpy as np

import engine
from benchmarks.data import packaged_returns
from benchmarks.timing import race
from engine.kernel import Vector

PHI = 0.999
LENGTHS = (1_000, 10_000, 100_000, 1_000_000)


def cvxpy_problem(returns: Vector, phi: float, penalty: float, dist: str = "normal") -> Any:
    """The same problem at a fixed φ, for a general conic solver."""
    cp: Any = cvxpy
    power = 2 if dist == "normal" else 1
    path, intercept = cp.Variable(returns.size), cp.Variable()
    moved = np.flatnonzero(returns)
    misfit = cp.sum(path) + cp.sum(cp.exp(power * (np.log(np.abs(returns[moved])) - path[moved]))) / power
    return cp.Problem(cp.Minimize(misfit + penalty * cp.norm1(path[1:] - phi * path[:-1] - intercept)))


def smooth(returns: Vector, phi: float | None) -> engine.Fit:
    return engine.fit(returns, "fsvm", mean="zero", phi=phi)


def against_cvxpy() -> None:
    returns = packaged_returns()[:4846]
    fit = smooth(returns, PHI)

    def peer() -> float:
        return cvxpy_problem(returns, PHI, fit.params["penalty"]).solve(solver="CLARABEL")

    times = race({"cvxpy": peer, "fixed": partial(smooth, returns, PHI), "whole": partial(smooth, returns, None)}, 5)
    print(f"T = {returns.size:,}: cvxpy with Clarabel takes {1e3 * times['cvxpy']:.0f} ms at a fixed phi")
    for name, label, target in (("fixed", "fixed phi", 30), ("whole", "whole fit", 1)):
        ratio = times["cvxpy"] / times[name]
        print(f"  {label}: {1e3 * times[name]:.1f} ms, {ratio:.0f} times as fast (target: at least {target})")
    print(f"  the optima differ by a relative {abs((fit.objective or 0.0) / peer() - 1):.1e} (target: at most 1e-6)")


def peak_memory(returns: Vector, phi: float | None) -> int:
    tracemalloc.start()
    smooth(returns, phi)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(phi: float | None) -> None:
    """The S&P 500's volatility clusters, repeated with fresh noise to any length."""
    noise = np.random.default_rng(0).standard_normal(LENGTHS[-1])
    returns = np.resize(packaged_returns(), noise.size) * (1.0 + 0.2 * noise)
    times = race({str(nobs): partial(smooth, returns[:nobs], phi) for nobs in LENGTHS}, 2 if phi is None else 5)
    costs = [(nobs, times[str(nobs)], peak_memory(returns[:nobs], phi)) for nobs in LENGTHS]
    print("Whole fit" if phi is None else "Fixed phi", "(target: ten times the data costs at most 15 times as much)")
    for (_, time_before, memory_before), (nobs, time, memory) in pairwise(costs):
        print(
            f"  T = {nobs:>9,}: {1e3 * time:7.1f} ms (x{time / time_before:4.1f}),"
            f" {memory / 1e6:6.1f} MB (x{memory / memory_before:4.1f})"
        )


if __name__ == "__main__":
    against_cvxpy()
    growth(PHI)
    growth(None)
