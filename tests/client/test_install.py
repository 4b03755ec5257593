"""The package as it is installed, used from a folder that has an `app` of its own."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROGRAM = """
import random, sys
import app
from volstream import AsyncClient, Client
assert not {"numba", "numpy"} & set(sys.modules)
from volstream import fit
import volstream
print(app.MINE, volstream.__file__, fit([random.gauss(0, 1) for _ in range(300)]).nobs)
"""


def run(*command, cwd, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def desk(tmp_path):
    (tmp_path / "desk/app").mkdir(parents=True)
    (tmp_path / "desk/app/__init__.py").write_text("MINE = 'mine'")
    return tmp_path / "desk"


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.faults)])
def test_installed_package_works_beside_another_app(tmp_path, desk, source):
    """The new environment borrows this one's dependencies, so nothing is fetched."""
    clone, python = tmp_path / "clone", tmp_path / "env/bin/python"
    for package in ("app", "engine", "volstream"):
        shutil.copytree(ROOT / package, clone / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, clone)
    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=tmp_path)
    (site,) = tmp_path.glob("env/lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip, flags = (python, "-m", "pip", "--isolated"), ("--no-deps", "--no-index", "--no-build-isolation")
    if source == "wheel":
        run(*pip, "wheel", *flags, clone, cwd=tmp_path)
        (wanted,) = tmp_path.glob("*.whl")
    else:
        run("sh", "-c", "git init -q && git add . && git -c user.name=t -c user.email=t commit -qm t", cwd=clone)
        wanted = f"git+file://{clone}"
    run(*pip, "install", *flags, "--ignore-installed", "--no-compile", wanted, cwd=tmp_path)
    for cached in ROOT.glob("engine/**/*.nb[ic]"):  # the kernels that other tests have compiled
        (site / cached.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(cached, site / cached.relative_to(ROOT))

    assert run(python, "-c", PROGRAM, cwd=desk).split() == ["mine", str(site / "volstream/__init__.py"), "300"]
    assert (site / "volstream/py.typed").exists()
    assert run(python, "-m", "volstream", "--version", cwd=desk).startswith("volstream 0.")
    assert "--price-field" in run(python.with_name("volstream"), "push", "--help", cwd=desk, PYTHONPATH=".")


def test_another_engine_is_named(desk):
    (desk / "engine.py").touch()
    with pytest.raises(AssertionError, match=r"desk/engine\.py hides"):
        run(sys.executable, "-c", "from volstream import Client, fit", cwd=desk, PYTHONPATH=str(ROOT))
