"""Seconds from `volstream serve` to its first forecast, with no kernel compiled and with the kernels cached."""

import os
import tempfile
import time
from pathlib import Path

import httpx

from benchmarks.load import draws
from tests.harness.processes import eventually
from tests.harness.service import Service


def time_to_forecast(folder: Path) -> float:
    returns, service = draws(100), Service(folder, job_workers=1)
    started = time.perf_counter()
    service.launch()
    try:
        eventually(lambda: service.push("A", returns=returns)["ready"], 300, ignoring=httpx.TransportError)
        return time.perf_counter() - started
    finally:
        service.stop()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
        print(f"cold:   {time_to_forecast(folder / 'cold'):.1f} s (aim: 30)")
        print(f"cached: {time_to_forecast(folder / 'cached'):.1f} s (aim: 5)")


if __name__ == "__main__":
    main()
