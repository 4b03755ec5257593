"""The experiments of Settar, Fatmi and Badaoui (2021), with our figures beside theirs.

python -m benchmarks.cgarch_paper [--runs 150] [--qcksa-runs 15]
"""

import argparse
import math

import numpy as np

import engine
from benchmarks.data import baseline, log_returns, series_names
from engine.kernel import Vector
from engine.models.cgarch.recursion import ExactRecursion

NAMES = ("omega1", "alpha1", "beta1", "omega2", "alpha2", "beta2")
TRUTH = (0.005, 0.04, 0.9, 0.5, 0.4, 0.3)
TABLE_1 = {
    "paper's QCKSA": (0.0047, 0.0381, 0.8905, 0.4991, 0.4003, 0.2921),
    "paper's QML": (0.0179, 0.0301, 0.7418, 0.6810, 0.3702, 0.3856),
}
TABLE_3 = {
    "paper's QCKSA": ((0.0062, 0.0004, 0.9913, 0.0833, 0.1821, 0.7351), -985.71),
    "paper's QML": ((0.0079, 0.0007, 0.9944, 0.0877, 0.2118, 0.7355), -992.63),
}
LOGLIK_TARGETS = {"spsa": -1005.9, "newton": -1005.0}
MAX_BIAS = 0.02


def paper_returns() -> Vector:
    """The paper's sample: 100·Δlog10 of the S&P 500."""
    return 100.0 * log_returns("sp500", "2010-10-27", "2020-11-27") / math.log(10.0)


def ar1_residuals(returns: Vector) -> Vector:
    """What a least-squares AR(1) leaves, to which the paper fits its variance."""
    return returns[1:] - np.polyval(np.polyfit(returns[:-1], returns[1:], 1), returns[:-1])


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def print_header(title: str) -> None:
    print(f"\n{title}\n{'':16}" + "".join(f"{name:>10}" for name in (*NAMES, "level")))


def print_row(label: str, values: Vector | tuple[float, ...], note: str = "") -> None:
    """The six parameters, then Σ ω/(1 - β), which is all that the data say about ω."""
    omega, _, beta = np.reshape(values, (-1, 2, 3)).T
    cells = (*np.reshape(values, (-1, 6)).mean(axis=0), np.mean(np.sum(omega / (1.0 - beta), axis=0)))
    print(f"{label:16}" + "".join(f"{cell:10.4f}" for cell in cells), f" {note}")


def sp500() -> None:
    returns = paper_returns()
    residuals = ar1_residuals(returns)
    print(f"S&P 500: {returns.size} returns (paper 2539), least {returns.min():.4f} (-5.5438),", end=" ")
    print(f"variance {returns.var():.4f} (0.2289), slope {np.polyfit(returns[:-1], returns[1:], 1)[0]:.4f} (-0.1621)")
    print_header("CGARCH(2) on the AR(1) residuals (Table 3)")
    squares = residuals**2
    for label, (values, printed) in TABLE_3.items():
        variance = ExactRecursion.begin(np.reshape(values, (2, 3)), squares.mean()).run(squares)[0].sum(axis=0)
        loglik = -0.5 * np.sum(np.log(2.0 * math.pi * variance) + squares / variance)
        print_row(label, values, f"loglik {printed} as printed; these parameters give {loglik:.1f}")
    for solver in ("spsa", "newton", "qcksa"):
        fit = engine.fit(residuals, "cgarch", mean="zero", solver=solver)
        assert fit.loglik is not None
        note = f"loglik {fit.loglik:.2f}"
        if target := LOGLIK_TARGETS.get(solver):
            note += f" (target {target}: {verdict(fit.loglik >= target)})"
        print_row(solver, tuple(fit.params[name] for name in NAMES), note)
    print(f"With the AR(1) fitted jointly, spsa reaches {engine.fit(returns, 'cgarch', mean='ar1').loglik:.2f}")


def real_series() -> None:
    logliks = []
    for name in baseline().index:
        returns = log_returns(name)[-2500:]
        requests = (("spsa", 2), ("newton", 2), ("newton", 1))
        logliks.append([engine.fit(returns, "cgarch", solver=solver, components=n).loglik for solver, n in requests])
    spsa, newton, single = np.array(logliks).T
    near, below = np.mean(newton - spsa <= 1.0), np.count_nonzero(newton < single - 1e-9)
    print(f"\nThe last 2,500 returns of {spsa.size} series")
    print(f"spsa within 1 point of newton: {near:.0%} (target 90%: {verdict(bool(near >= 0.9))}),", end=" ")
    print(f"largest gap {np.abs(newton - spsa).max():.2g}")
    print(f"newton below its own fit with one component: {below} (target 0: {verdict(below == 0)}),", end=" ")
    print(f"median gain {np.median(newton - single):.1f}")


def simulation(runs: dict[str, int]) -> None:
    print_header("Mean estimates from simulations of 10,000 returns (Table 1)")
    for label, values in {"truth": TRUTH, **TABLE_1}.items():
        print_row(label, values)
    truth = dict(zip(NAMES, TRUTH, strict=True))
    samples = [engine.simulate(10_000, "cgarch", truth, seed=seed).returns for seed in range(max(runs.values()))]
    for solver, count in runs.items():
        fits = (engine.fit(returns, "cgarch", mean="zero", solver=solver) for returns in samples[:count])
        estimates = np.array([[fit.params[name] for name in NAMES] for fit in fits])
        errors = (estimates - TRUTH)[:, [not name.startswith("omega") for name in NAMES]]
        bias = np.abs(errors.mean(axis=0)).max()
        target = "" if solver == "qcksa" else f" (target {MAX_BIAS}: {verdict(bias <= MAX_BIAS)})"
        note = f"{count} runs; in α and β, largest bias {bias:.4f}{target}, largest MSE {(errors**2).mean(0).max():.4f}"
        print_row(solver, estimates, note)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=150, help="simulations for spsa and newton")
    parser.add_argument("--qcksa-runs", type=int, default=15, help="simulations for qcksa, which is slower")
    arguments = parser.parse_args()
    if series_names():
        sp500()
        real_series()
    else:
        print("The reference data is absent (REFERENCE_DATA), so only the simulation runs.")
    simulation({"spsa": arguments.runs, "newton": arguments.runs, "qcksa": arguments.qcksa_runs})


if __name__ == "__main__":
    main()
