"""The papers' generators as Hypothesis strategies. Each draws a Case."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from problems import seeds

from qpsolve import Problem
from tools.papers import idnani, kostina, oh


class Case(NamedTuple):
    problem: Problem
    x: np.ndarray | None  # the solution, if the generator knows it


@st.composite
def idnani_cases(draw):
    n, m = draw(st.integers(1, 27)), draw(st.integers(1, 81))
    kind = idnani.Kind(n, m, draw(st.integers(0, min(n, m))), draw(st.booleans()))
    return Case(*idnani.generate(draw(seeds), kind, run=draw(st.integers(1, 3))))


@st.composite
def oh_cases(draw):
    return Case(oh.generate(draw(seeds), draw(st.integers(1, 20)), draw(st.integers(1, 80))), None)


@st.composite
def kostina_cases(draw):
    n, m = draw(st.integers(1, 20)), draw(st.integers(0, 40))
    planted = kostina.generate(draw(seeds), n, m, draw(st.integers(0, m)), draw(st.integers(0, n)))
    return Case(planted.problem, planted.solution)
