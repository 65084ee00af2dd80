"""Another project compiles against the wheel's api.pxd, and runs outside/checks.py."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import sparsela.memory

ROOT = Path(__file__).parents[2]
TOOLS = {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}


def run(*command, cwd, **environment):
    done = subprocess.run(command, cwd=cwd, env=os.environ | TOOLS | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder with what a wheel holds. Building a real one would disturb the build that other tests are running on."""
    compiled = Path(sparsela.memory.__file__).parents[1]
    if not (compiled / "build.ninja").exists():
        pytest.skip("this needs the build that tools/setup makes")
    folder = tmp_path_factory.mktemp("wheel")
    run("meson", "install", "--no-rebuild", "--destdir", folder, cwd=compiled)
    return next(folder.rglob("sparsela")).parent


def test_the_wheel_shows_no_storage(installed):
    assert list(installed.rglob("*.pxd")) == [installed / "sparsela/api.pxd"]


def test_an_outside_module_compiles_and_runs(installed, tmp_path):
    shutil.copytree(ROOT / "tests/factors/outside", tmp_path, dirs_exist_ok=True)
    example = re.search(r"```cython\n(.*?)```", (ROOT / "docs/cython.md").read_text(encoding="utf-8"), re.DOTALL)
    with open(tmp_path / "client.pyx", "a", encoding="utf-8") as client:
        client.write(example[1])
    run("meson", "setup", "build", cwd=tmp_path, PYTHONPATH=str(installed))
    run("meson", "compile", "-C", "build", cwd=tmp_path, PYTHONPATH=str(installed))

    # Without `site`, the editable install cannot put itself first.
    path = [installed, tmp_path / "build", ROOT / "tests", sysconfig.get_path("platlib"), sysconfig.get_path("purelib")]
    run(sys.executable, "-S", "-m", "pytest", "checks.py", cwd=tmp_path, PYTHONPATH=os.pathsep.join(map(str, path)))
