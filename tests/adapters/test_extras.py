import sys

import pytest

from qpsolve.adapters.extras import require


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
