"""Kernels that are compiled ahead are the ones that get called, and other numba code can call a kernel."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from app.head_start import compile_ledger
from app.services.ingest.ledger import apply_runs
from app.services.ingest.service import compile_ticks
from engine.control import Control
from engine.fitting.qmle.objective import climb, unchecked_climb
from engine.fitting.qmle.problem import Problem
from engine.fitting.qmle.spec import Spec
from engine.fitting.qmle.starts import starting_points
from engine.online import chain
from engine.online.registry import new_state

KERNEL = """
from engine.kernel import kernel

@kernel
def twice(value):
    return 2.0 * value

if __name__ == "__main__":
    from slow import twice
    print(twice(1.0))
"""
CALLER = """
from engine.compiler.helper import compiling_elsewhere
from slow import twice

with compiling_elsewhere("slow", twice) as wait:
    print(wait(), twice(2.0), sum(twice.stats.cache_hits.values()))
"""


def test_the_ledger_that_is_compiled_ahead_is_the_one_that_ticks_call():
    compile_ledger()
    compile_ticks()
    assert len(apply_runs.signatures) == 1


def test_an_unchecked_call_has_the_types_of_a_checked_one():
    unchecked_climb()
    spec = Spec("gjr", "t", "ar1")
    Problem(spec, np.random.default_rng(0).standard_t(5, 300), Control()).derivatives(starting_points(spec)[0])
    assert len(climb.signatures) == 1


def test_plain_numba_code_can_call_a_kernel_that_calls_others():
    state, loss = chain.new_chain(new_state(), chain.Feed()), chain.loss
    state[chain.BAR + chain.open_bar.RETURN] = -0.25
    assert numba.njit(lambda state: loss(state))(state) == 0.25


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2, reason="one core")
def test_a_helper_fills_an_empty_cache_and_is_not_started_for_a_full_one(tmp_path):
    (tmp_path / "slow.py").write_text(KERNEL)
    path = os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])])
    environment = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    runs = [subprocess.check_output([sys.executable, "-c", CALLER], env=environment, text=True) for _ in range(2)]
    assert runs == ["b'2.0\\n' 4.0 1\n", "None 4.0 1\n"]
