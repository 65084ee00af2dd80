import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from qpsolve.adapters.extras import OLDEST, require


def test_an_installed_module_is_returned():
    assert require("tqdm.std", "A progress line").__name__ == "tqdm.std"


def test_a_missing_package_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ModuleNotFoundError, match=r"^Plotting needs matplotlib.*pip install qpsolve\[plot\]$"):
        require("matplotlib.figure", "Plotting")


def test_a_broken_package_is_not_called_missing(monkeypatch, tmp_path):
    (tmp_path / "tqdm.py").write_text("import a_dependency_of_tqdm")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "tqdm", raising=False)
    with pytest.raises(ModuleNotFoundError, match="a_dependency_of_tqdm"):
        require("tqdm", "A progress line")


@pytest.mark.parametrize("version", ["4.12", "4.12.0rc1", "4.100.0", "5.0.0.dev0+1a2b"])
def test_a_version_that_is_new_enough(monkeypatch, version):
    monkeypatch.setitem(sys.modules, "qpsolvers", package := SimpleNamespace(__version__=version))
    assert require("qpsolvers", "The adapter") is package


@pytest.mark.parametrize("version", ["4.11.9", "4.9.0", "3.13.0"])
def test_a_version_that_is_too_old(monkeypatch, version):
    monkeypatch.setitem(sys.modules, "qpsolvers", SimpleNamespace(__version__=version))
    with pytest.raises(ImportError, match=f"^The adapter needs qpsolvers 4.12 or later, but {version} is installed"):
        require("qpsolvers.solvers", "The adapter")


def test_the_oldest_versions_are_declared():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    for package, version in OLDEST.items():
        assert project["optional-dependencies"][package] == [f"{package}>={version}"]
