"""Forecasts from rolling windows of every reference series: none may be absurd, or very high with no warning.

python -m benchmarks.wild_forecasts [--windows 12] [--models gjr-t ...]

Each series gives that many windows of 250 returns and of 1,000, evenly spread. Ten periods are forecast from each.
"""

import argparse
from collections.abc import Iterator

import numpy as np

import engine
from benchmarks.data import log_returns, series_names
from engine.fitting.qmle.densities import DENSITIES
from engine.fitting.qmle.model import QmleModel
from engine.fitting.registry import MODELS, find_model
from engine.kernel import Vector

LIMIT, HORIZON = 20.0, 10


def every_model() -> list[str]:
    recursions = [name for name in MODELS if isinstance(find_model(name), QmleModel)]
    others = ["cgarch-normal", "cgarch-t", "fsvm-normal", "auto-normal"]
    return [f"{name}-{dist}" for name in recursions for dist in DENSITIES] + others


def rolling_windows(count: int) -> Iterator[Vector]:
    for name in series_names():
        returns = log_returns(name)
        for length in (250, 1000):
            for stop in np.unique(np.linspace(length, max(returns.size, length), count).astype(int)):
                if (window := returns[stop - length : stop]).size == length and np.ptp(window) > 0.0:
                    yield window


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=12)
    parser.add_argument("--models", nargs="+", default=every_model())
    args = parser.parse_args()
    windows = list(rolling_windows(args.windows))
    for name in args.models:
        absurd = high = silent = refused = 0
        model, dist = name.split("-")
        for window in windows:
            try:
                fit = engine.fit(window, model, dist)
            except ValueError:
                refused += 1
                continue
            highest = fit.forecast(HORIZON).max()
            absurd += not highest <= LIMIT * (window**2).max()
            high += highest > LIMIT * window.var()
            silent += highest > LIMIT * window.var() and not fit.warnings
        print(f"{name}, {len(windows):,} windows, {refused} refused", end=": ")
        print(f"{absurd} above {LIMIT:g} times the largest squared return", end="; ")
        print(f"{high} above {LIMIT:g} times the variance, {silent} of them with no warning", flush=True)


if __name__ == "__main__":
    main()
