"""The experiments of Neto, Sardy and Tseng (2009), our figures beside theirs. Run: python -m benchmarks.fsvm_paper"""

import numpy as np

import engine
from benchmarks.data import REFERENCE, log_returns
from engine.kernel import Vector

# Donoho and Johnstone's (1994) test functions.
KNOTS = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81])
BLOCK_STEPS = np.array([4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2])
BUMP_HEIGHTS = np.array([4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2])
BUMP_WIDTHS = np.array([0.005, 0.005, 0.006, 0.01, 0.01, 0.03, 0.01, 0.01, 0.005, 0.008, 0.005])
LENGTH = 5000
LARGE = 0.5
NEAR = 15

PAPER_PHI = {"dji": (1.0003, 0.0055), "nasdaq": (1.0001, 0.0045)}
PAPER_RATIOS = {
    ("dji", 20): {"garch": 1.1, "igarch": 1.2},
    ("dji", 120): {"garch": 1.9, "igarch": 3.0},
    ("nasdaq", 20): {"garch": 0.8, "igarch": 0.8},
    ("nasdaq", 120): {"garch": 1.8, "igarch": 2.7},
}
INDEPENDENT = {"dji": (1.00013, 1893.586), "nasdaq": (0.99989, 3268.175)}
"""φ and the objective from an independent implementation."""


def blocks_and_bumps() -> Vector:
    """The simulation's volatility: blocks plus bumps, rescaled to run from 0.1 to 10."""
    offsets = (np.arange(LENGTH)[:, None] + 0.5) / LENGTH - KNOTS
    total = (offsets > 0) @ BLOCK_STEPS + (1.0 + np.abs(offsets) / BUMP_WIDTHS) ** -4 @ BUMP_HEIGHTS
    return 0.1 + 9.9 * (total - total.min()) / np.ptp(total)


def large_jumps() -> list[tuple[int, str]]:
    """The knots where the true log-volatility is at least `LARGE` higher or lower just after than just before."""
    path = np.log(blocks_and_bumps())
    changes = {knot: path[knot + NEAR] - path[knot - NEAR] for knot in np.rint(KNOTS * LENGTH).astype(int).tolist()}
    return [(knot, "up" if change > 0 else "down") for knot, change in changes.items() if abs(change) >= LARGE]


def missed_jumps(fit: engine.Fit) -> list[tuple[int, str]]:
    """The large jumps with no reported change in the same direction within `NEAR` periods."""
    found = fit.details["jumps"]
    return [
        (knot, direction)
        for knot, direction in large_jumps()
        if not any(abs(jump["index"] - knot) <= NEAR and jump["direction"] == direction for jump in found)
    ]


def index_returns(name: str) -> Vector:
    return 100.0 * log_returns(name, "1989-12-29", "2009-03-23")


def median_error(returns: Vector, model: str, horizon: int) -> float:
    """The median absolute error of the variance summed over the horizon, refitted every half horizon from day 3,000."""
    errors = [
        engine.fit(returns[:end], model, mean="zero").forecast(horizon).sum() - np.sum(returns[end:][:horizon] ** 2)
        for end in range(3000, returns.size - horizon + 1, horizon // 2)
    ]
    return float(np.median(np.abs(errors)))


def simulation(runs: int = 100) -> None:
    volatility, rng = blocks_and_bumps(), np.random.default_rng(0)
    fits = [engine.fit(volatility * rng.standard_normal(LENGTH), "fsvm", mean="zero") for _ in range(runs)]
    jumps = runs * len(large_jumps())
    found = jumps - sum(len(missed_jumps(fit)) for fit in fits)
    error = np.mean([np.abs(0.5 * np.log(fit.variance) - np.log(volatility)).mean() for fit in fits])
    print(f"Blocks and bumps, {runs} runs (paper: a figure, which 'captures the important features')")
    print(f"  large jumps found within {NEAR} periods: {found} of {jumps}")
    print(
        f"  mean absolute error of log-volatility {error:.3f}; residual s.d. {np.std([f.residuals for f in fits]):.3f}"
    )


def estimates(name: str) -> None:
    fit = engine.fit(index_returns(name), "fsvm", mean="zero")
    (paper_phi, paper_error), (phi, objective) = PAPER_PHI[name], INDEPENDENT[name]
    print(f"{name}: phi {fit.params['phi']:.5f} (paper {paper_phi}; target {phi} ± 0.0003)")
    print(f"  standard error {fit.std_errors['phi']:.4f} (paper {paper_error})")
    print(f"  objective {fit.objective:.3f} (target {objective} ± 0.05), duality gap {fit.details['duality_gap']:.1e}")


def forecast_table() -> None:
    print("Median absolute forecast error over fSVM's: above 1, fSVM is better")
    for (name, horizon), published in PAPER_RATIOS.items():
        returns = index_returns(name)
        ours = median_error(returns, "fsvm", horizon)
        cells = [
            f"{model} {median_error(returns, model, horizon) / ours:.2f} (paper {ratio})"
            for model, ratio in published.items()
        ]
        print(f"  {name:<6} H = {horizon:<3}", *cells, sep="  ")


if __name__ == "__main__":
    simulation()
    if not REFERENCE.is_dir():
        raise SystemExit("The Dow Jones and NASDAQ samples are absent: set REFERENCE_DATA")
    for index in PAPER_PHI:
        estimates(index)
    forecast_table()
