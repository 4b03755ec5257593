"""CGARCH(2) against arch's GARCH(1,1), and how its time and memory grow with the data.

python -m benchmarks.cgarch_speed [--million]
"""

import argparse
import functools
import itertools
import tracemalloc
from collections.abc import Callable

from arch import arch_model

import engine
from benchmarks.cgarch_paper import verdict
from benchmarks.data import packaged_returns
from benchmarks.timing import race

SOLVERS = ("spsa", "newton", "qcksa")
MAX_RATIO, MAX_GROWTH = 10.0, 15.0


def against_arch(name: str) -> None:
    returns = packaged_returns(name)[-2500:]
    rivals: dict[str, Callable[[], object]] = {"arch": lambda: arch_model(returns).fit(disp="off")}
    rivals |= {solver: functools.partial(engine.fit, returns, "cgarch", solver=solver) for solver in SOLVERS}
    times = race(rivals, rounds=5)
    ratio = times["spsa"] / times["arch"]
    print(f"{name:8}" + "".join(f"{rival} {1e3 * seconds:.0f} ms  " for rival, seconds in times.items()), end="")
    print(f"spsa/arch {ratio:.1f} (target {MAX_RATIO:.0f}: {verdict(ratio <= MAX_RATIO)})")


def peak_bytes(run: Callable[[], object]) -> int:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(solver: str, lengths: list[int]) -> None:
    returns = engine.simulate(lengths[-1], "cgarch", seed=0).returns
    fits = {str(nobs): functools.partial(engine.fit, returns[:nobs], "cgarch", solver=solver) for nobs in lengths}
    times, peaks = race(fits, rounds=2), {nobs: peak_bytes(fit) for nobs, fit in fits.items()}
    for short, long in itertools.pairwise(fits):
        slower, larger = times[long] / times[short], peaks[long] / peaks[short]
        print(f"{solver:8}{int(short):>8,} to {int(long):>9,}: time ×{slower:.1f} to {times[long]:.2f} s,", end=" ")
        print(f"memory ×{larger:.1f} to {peaks[long] / 1e6:.1f} MB", end=" ")
        print(f"(target {MAX_GROWTH:.0f}: {verdict(max(slower, larger) <= MAX_GROWTH)})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--million", action="store_true", help="go on to 1,000,000 returns, which takes minutes")
    lengths = [1_000, 10_000, 100_000] + [1_000_000] * parser.parse_args().million
    print("A fit of 2,500 returns")
    for name in ("sp500", "nasdaq", "wti"):
        against_arch(name)
    print("\nTen times the data")
    for solver in SOLVERS:
        growth(solver, lengths)


if __name__ == "__main__":
    main()
