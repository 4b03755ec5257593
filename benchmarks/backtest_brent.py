"""Sundström's (2017) backtest of Brent crude, against the same loop on arch.

Run: python -m benchmarks.backtest_brent [--full]

Four models are refitted daily on the last 1,000 returns, for a 99% VaR by filtered historical simulation. arch needs
minutes for that, so without --full it is timed on stretches of windows spread over the sample.
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
from arch import arch_model
from arch.utility.exceptions import StartingValueWarning

import engine
from benchmarks.data import log_returns
from benchmarks.timing import race
from engine.backtesting.result import Backtest
from engine.kernel import Vector

WINDOW = 1000
LEVEL = 0.99
PAPER_BREACHES = {"garch": 15, "garch-t": 15, "gjr": 14, "gjr-t": 15}
STRETCHES = 6
STRETCH = 20


def brent_returns() -> Vector:
    """Demeaned log returns, in percent, the scale at which arch works best."""
    returns = 100.0 * log_returns("brent", "2007-05-01", "2017-05-01")
    return returns - returns.mean()


def run(returns: Vector, threads: int | None = None) -> Backtest:
    models = [{"model": name, "name": name, "mean": "zero", "variance_targeting": True} for name in PAPER_BREACHES]
    return engine.backtest(returns, models, WINDOW, refit_every=1, levels=LEVEL, threads=threads)


def arch_breaches(returns: Vector, name: str, ends: range) -> int:
    """Each fit starts from the one before, as ours do; arch starts cold where that lies on its boundary."""
    options: dict[str, Any] = {"o": int(name.startswith("gjr")), "dist": "t" if name.endswith("-t") else "normal"}
    breaches, start = 0, None
    for end in ends:
        model = arch_model(returns[end - WINDOW : end], mean="zero", rescale=False, **options)
        with warnings.catch_warnings(action="ignore", category=StartingValueWarning):
            fit = model.fit(disp="off", starting_values=start, show_warning=False)
        quantile = np.sort(fit.std_resid)[round(WINDOW * (1.0 - LEVEL)) - 1]
        breaches += int(returns[end] < quantile * np.sqrt(fit.forecast(horizon=1).variance.to_numpy()[-1, 0]))
        start = fit.params.to_numpy()
    return breaches


def time_arch(returns: Vector, full: bool) -> tuple[float, dict[str, int]]:
    """The seconds for all the windows, and the breaches in those that were run."""
    firsts = np.linspace(WINDOW, returns.size - STRETCH, STRETCHES).astype(int)
    stretches = [range(WINDOW, returns.size)] if full else [range(first, first + STRETCH) for first in firsts]
    arch_breaches(returns, "gjr-t", range(WINDOW, WINDOW + 1))
    started = time.perf_counter()
    breaches = {name: sum(arch_breaches(returns, name, ends) for ends in stretches) for name in PAPER_BREACHES}
    return (time.perf_counter() - started) * (returns.size - WINDOW) / sum(map(len, stretches)), breaches


def main(full: bool) -> None:
    returns = brent_returns()
    result = run(returns)
    ours = race({"all cores": lambda: run(returns), "one core": lambda: run(returns, 1)}, rounds=3)
    peer_seconds, peer_breaches = time_arch(returns, full)
    print(f"Breaches of the 99% VaR in {returns.size - WINDOW:,} days (target: 12 to 18)")
    for name, published in PAPER_BREACHES.items():
        row, peer = result.models[name], f", arch {peer_breaches[name]}" if full else ""
        print(f"  {name:<8} {row['risk'][0]['breaches']} (paper {published}{peer}), {row['failed_refits']} failed fits")
    print(f"arch: {peer_seconds:.1f} s" + ("" if full else f", scaled up from {STRETCHES * STRETCH} windows a model"))
    for label, seconds in ours.items():
        print(f"Volstream, {label}: {seconds:.2f} s, {peer_seconds / seconds:.0f} times as fast (target: at least 50)")


if __name__ == "__main__":
    main("--full" in sys.argv[1:])
