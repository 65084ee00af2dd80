import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_cart_reaches_its_target_in_few_iterations():
    names = runpy.run_path(EXAMPLES / "control_loop.py")
    assert names["state"] == pytest.approx([2, 0], abs=0.05)
    assert np.mean(names["iterations"]) < 3


def test_the_frontier_rises_and_is_drawn(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(sys, "argv", ["efficient_frontier.py", str(tmp_path / "frontier.png")])
    names = runpy.run_path(EXAMPLES / "efficient_frontier.py")
    assert min(np.diff(names["risks"]).min(), np.diff(names["gains"]).min()) > -1e-12
    assert np.mean(names["iterations"]) < 4
    assert (tmp_path / "frontier.png").read_bytes().startswith(b"\x89PNG")
