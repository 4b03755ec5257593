"""The time of a whole fit against arch and scivol, and how time and memory grow with the sample.

python -m benchmarks.qmle_speed [--peers-at-every-size | --other-families]

Every fit has a zero mean and includes its standard errors.
"""

import argparse
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from timeit import timeit
from typing import Any

import numpy as np
import scivol
from arch import arch_model

import engine
from benchmarks.data import packaged_returns
from benchmarks.qmle_windows import arch_rival
from benchmarks.timing import race
from engine.kernel import Vector

CASES = (("garch", "normal"), ("gjr", "t"))
TARGET = 8.0
RUN = 25
SIZES = (500, 50_000, 1_000_000)


def rivals(returns: Vector, model: str, dist: str) -> dict[str, Callable[[], object]]:
    """The same fit by each library."""
    asymmetric = model == "gjr"
    options: dict[str, Any] = {"mean": "zero", "o": int(asymmetric), "dist": dist}

    def by_scivol() -> object:
        variance = scivol.GJRGARCH(1, 1) if asymmetric else scivol.GARCH(1, 1)
        result: Any = (variance + (scivol.StudentT() if dist == "t" else scivol.Normal())).fit(returns)
        return result.std_errors

    return {
        "volstream": lambda: engine.fit(returns, model, dist, "zero").std_errors,
        "arch": lambda: arch_model(returns, **options).fit(disp="off").std_err,
        "scivol": by_scivol,
    }


def race_in_runs(fits: dict[str, Callable[[], object]], length: int, rounds: int) -> dict[str, float]:
    """Each rival's mean time for a fit, in its best run of consecutive fits."""
    runs = {name: partial(timeit, fit, "gc.enable()", number=length) for name, fit in fits.items()}
    return {name: seconds / length for name, seconds in race(runs, rounds).items()}


def peak_memory(run: Callable[[], object]) -> int:
    """The most bytes that a call has allocated at one time, whether or not it touches them."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def describe(times: dict[str, float]) -> str:
    """Each rival's time, and our lead over the faster peer."""
    text = ", ".join(f"{name} {1e3 * seconds:,.2f} ms" for name, seconds in times.items())
    peers = [seconds for name, seconds in times.items() if name != "volstream"]
    return f"{text}: {min(peers) / times['volstream']:.1f} times as fast" if peers else text


def race_other_families(returns: Vector) -> None:
    def by_arch(model: str, mean: str) -> object:
        return arch_rival(returns, model, "t", mean).fit(disp="off").std_err

    for model, mean in product(("aparch", "figarch"), ("zero", "constant")):
        fits: dict[str, Callable[[], object]] = {
            "volstream": partial(engine.fit, returns, model, "t", mean),
            "arch": partial(by_arch, model, mean),
        }
        print(f"{model}-t, {mean} mean, {returns.size:,} S&P 500 returns: {describe(race(fits, rounds=3))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers-at-every-size", action="store_true", help="takes several minutes")
    parser.add_argument("--other-families", action="store_true", help="only APARCH-t and FIGARCH-t, against arch")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    returns = packaged_returns()
    if args.other_families:
        return race_other_families(returns)
    for model, dist in CASES:
        fits = rivals(returns, model, dist)
        print(f"{model}-{dist}, {returns.size:,} S&P 500 returns")
        print(f"  fit after fit: {describe(race_in_runs(fits, RUN, rounds=6))} (target {TARGET:g})")
        print(f"  one fit, after the others have emptied the CPU's caches: {describe(race(fits, rounds=20))}")

    print("The same returns, cut short or repeated (target: time and memory per return do not grow):")
    for model, dist in CASES:
        for size in SIZES:
            fits = rivals(np.resize(returns, size), model, dist)
            if size == SIZES[-1] and not args.peers_at_every_size:
                fits = {"volstream": fits["volstream"]}
            times = race_in_runs(fits, RUN if size == SIZES[0] else 1, rounds=4)
            cost = f"{1e9 * times['volstream'] / size:,.0f} ns and {peak_memory(fits['volstream']) / size:,.0f} bytes"
            print(f"  {model}-{dist}, {size:>9,}: {cost} a return; {describe(times)}")


if __name__ == "__main__":
    main()
