"""Problems whose answer is known, and checks of any solver's answer, which share no code with qpsolve's own."""

import sparsela.testing as _testing  # noqa: F401  (first, since it explains a missing Hypothesis)
from qpsolve.testing.answers import assert_infeasible, assert_optimal, assert_unbounded
from qpsolve.testing.generators import planted_problem, planted_problems
from qpsolve.testing.planted import Planted

__all__ = ["Planted", "assert_infeasible", "assert_optimal", "assert_unbounded", "planted_problem", "planted_problems"]
