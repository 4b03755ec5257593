"""`volstream worker`, whose fits go wrong on demand: a fit's `seed` chooses how. The rest of it is the real thing."""

import asyncio
import os
import signal
import time
from pathlib import Path

DIES, FALLS_BACK, RAISES, COMPILES = 901, 902, 903, 904
FIRST_GATE = 1000
"""From here on a seed names a gate, which is shut while its file exists. An even one is in the fit, and an odd one
is between the switch to the fit and the end of the job."""


def arrive(seed):
    gate = Path(f"gate{seed}")
    if gate.exists():
        with gate.open("a") as arrivals:
            print(os.getpid(), file=arrivals)
    return gate


def install_faults():
    from numba.core.compiler_lock import global_compiler_lock

    import engine
    from app.worker import attempt

    real_fit, real_go_live, seeds = engine.fit, attempt.go_live, {}

    def fit(returns, *arguments, control=None, seed=0, **options):
        if seed == DIES:
            os.kill(os.getpid(), signal.SIGKILL)
        if seed == RAISES:
            raise ZeroDivisionError
        if seed == COMPILES:
            with global_compiler_lock:
                time.sleep(1.5 * float(os.environ["VOLSTREAM_JOB_TIMEOUT"]))
        if seed >= FIRST_GATE and seed % 2 == 0:
            gate = arrive(seed)
            while gate.exists():
                control.report(0.5)
                time.sleep(0.01)
        found = real_fit(returns, *arguments, control=control, **options)
        if seed == FALLS_BACK:
            found.status, found.message = "fallback", "the solver did not converge"
        seeds[found.params["omega"]] = seed
        return found

    async def go_live(services, symbol, job_id, candidate):
        snapshot = await real_go_live(services, symbol, job_id, candidate)
        if (seed := seeds[candidate.params["omega"]]) >= FIRST_GATE and seed % 2:
            gate = arrive(seed)
            while gate.exists():  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        return snapshot

    engine.fit, attempt.go_live = fit, go_live


if __name__ == "__main__":
    from app.cli.main import main

    install_faults()
    main()
