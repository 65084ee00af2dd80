"""Another project compiles against the wheel's api.pxd, and runs outside/checks.py."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).parents[2]
TOOLS = {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}


def run(*command, cwd, **environment):
    done = subprocess.run(command, cwd=cwd, env=os.environ | TOOLS | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def build_setting():
    """The editable build has compiled everything already, with a wheel's own options unless someone changed them."""
    folder = ROOT / f"build/cp{sys.version_info.major}{sys.version_info.minor}"
    record = folder / "meson-info/intro-buildoptions.json"
    options = {option["name"]: option["value"] for option in json.loads(record.read_text())} if record.exists() else {}
    return f"build-dir={folder}" if options.get("buildtype") == "release" else "setup-args=-Doptimization=0"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder with the wheel's contents."""
    pytest.importorskip("mesonpy", reason="building the wheel needs meson-python")
    folder = tmp_path_factory.mktemp("wheel")
    options = "--no-build-isolation", "--no-deps", "--no-index", "--config-settings", build_setting()
    run(sys.executable, "-m", "pip", "wheel", *options, ROOT, cwd=folder)
    with ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "installed")
    return folder / "installed"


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
    path = [installed, tmp_path / "build", sysconfig.get_path("platlib"), sysconfig.get_path("purelib")]
    run(sys.executable, "-S", "-m", "pytest", "checks.py", cwd=tmp_path, PYTHONPATH=os.pathsep.join(map(str, path)))
