"""GARCH and GJR-t against an earlier checkout, in one run: their estimates, and the time of a fit.

python -m benchmarks.earlier_fits CHECKOUT
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.data import packaged_returns

HERE = Path(__file__).parents[1]
CASES = (("garch", "normal", "zero"), ("gjr", "t", "zero"), ("garch", "normal", "constant"), ("gjr", "t", "constant"))
ROUNDS = 150

FITTER = """
import json, sys, time, timeit, numpy, engine
returns = numpy.load(sys.argv[1])
for line in sys.stdin:
    case = json.loads(line)
    seconds = timeit.timeit(lambda: engine.fit(returns, *case), "gc.enable()", time.process_time, 10) / 10
    print(json.dumps([seconds, list(engine.fit(returns, *case).params.values())]), flush=True)
"""


def start_fitter(checkout: Path, returns: Path) -> subprocess.Popen[str]:
    """A process that times a run of fits for each line that it reads."""
    command, environment = [sys.executable, "-c", FITTER, str(returns)], os.environ | {"PYTHONPATH": str(checkout)}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=checkout, env=environment, stdin=pipe, stdout=pipe, text=True)


def ask(fitter: Any, case: tuple[str, ...]) -> tuple[float, list[float]]:
    print(json.dumps(case), file=fitter.stdin, flush=True)
    return json.loads(fitter.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    earlier = parser.parse_args().checkout.resolve()
    with tempfile.TemporaryDirectory() as folder:
        np.save(returns := Path(folder, "returns.npy"), packaged_returns())
        with start_fitter(earlier, returns) as old, start_fitter(HERE, returns) as new:
            for case in CASES:
                change = np.abs(np.subtract(ask(new, case)[1], ask(old, case)[1])).max()
                times = np.array([[ask(fitter, case)[0] for fitter in (old, new)] for _ in range(ROUNDS)])
                (before, now), ratio = 1e3 * np.median(times, axis=0), np.median(times[:, 1] / times[:, 0])
                print(f"{'-'.join(case)}: {now:.3f} ms, against {before:.3f}: {ratio:.2f} of the time", end="; ")
                print(f"estimates differ by {change:.1g}")


if __name__ == "__main__":
    main()
