"""A new user's wait, against an earlier commit: `make run` in a fresh clone to a forecast, and the first fit.

python -m benchmarks.first_run COMMIT

No download and no kernel is cached. What is committed is measured, not the working tree.
"""

import argparse
import os
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np

from benchmarks.data import packaged_returns

HERE = Path(__file__).parents[1]
PATIENCE = 900.0


def environment(folder: Path, kernels: str) -> dict[str, str]:
    caches = {"PIP_CACHE_DIR": "pip", "UV_CACHE_DIR": "uv", "NUMBA_CACHE_DIR": kernels}
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return inherited | {name: str(folder / cache) for name, cache in caches.items()}


def time_to_forecast(folder: Path) -> float:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    ticks, started = {"returns": packaged_returns()[:100].tolist()}, time.perf_counter()
    command, env = ["make", "run", f"ARGS=--port {port}"], environment(folder, "service")
    client, quiet = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=PATIENCE), subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder / "clone", env=env, stdout=quiet, start_new_session=True) as service:
        try:
            while service.poll() is None and time.perf_counter() - started < PATIENCE:
                with suppress(httpx.TransportError):
                    if client.post("/v1/symbols/A/ticks", json=ticks).is_success:
                        return time.perf_counter() - started
                time.sleep(0.2)
            raise SystemExit("the service gave no forecast")
        finally:
            if service.poll() is None:
                os.killpg(service.pid, signal.SIGTERM)


def time_to_fit(folder: Path) -> float:
    np.savetxt(file := folder / "returns.csv", packaged_returns(), header="return", comments="")
    command = [str(folder / "clone/.venv/bin/volstream"), "fit", str(file), "--model", "gjr", "--dist", "t"]
    started = time.perf_counter()
    subprocess.run(command, env=environment(folder, "fit"), check=True, capture_output=True)
    return time.perf_counter() - started


def measure(commit: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "clone", "--quiet", HERE, folder / "clone"], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder / "clone", check=True)
        run = time_to_forecast(folder)
        time.sleep(5.0)  # for the service's processes to end
        return run, time_to_fit(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    earlier = parser.parse_args().commit
    for name, now, before in zip(("make run", "volstream fit"), measure("HEAD"), measure(earlier), strict=True):
        print(f"{name}: {now:.1f} s, against {before:.1f}: {now / before:.2f} of the time")


if __name__ == "__main__":
    main()
