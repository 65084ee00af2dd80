"""After any sequence of changes, a re-solve gives the cold solve's status and objective."""

import pickle

import numpy as np
import problems
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test
from problems import INF, seeds

import qpsolve
from qpsolve import Problem, Solver, Status

CHECKS = {
    Status.OPTIMAL: problems.assert_optimal,
    Status.INFEASIBLE: problems.assert_infeasible,
    Status.UNBOUNDED: problems.assert_unbounded,
}
limits = st.sampled_from([None, None, 3])
sides = st.sampled_from(["", "row_"])


class Changes(RuleBasedStateMachine):
    """The data are also kept here, as plain arrays."""

    def __init__(self, method, curvature, engine):
        super().__init__()
        self.options, self.curvature = {"method": method, "engine": engine}, curvature

    @initialize(seed=seeds, n=st.sampled_from([2, 5, 9, 25, 70]), presolve=st.booleans(), limit=limits)
    def begin(self, seed, n, presolve, limit):
        self.rng, self.density = np.random.default_rng(seed), min(0.5, 3 / n)
        self.data, _ = problems.planted(seed, n, self.rng.integers(n + 3), self.rank(n), self.density)
        self.data["H"] += np.eye(n) * (self.curvature == "definite")
        self.solver = Solver(Problem(**self.data), presolve=presolve, iteration_limit=limit, **self.options)
        self.x = np.zeros(n)
        self.solve()

    def rank(self, n):
        return 0 if self.curvature == "linear" else self.rng.integers(1, n + 1)

    def update(self, **changes):
        self.data |= changes
        self.solver.update(**changes)
        self.maybe_solve()

    def maybe_solve(self):
        if self.rng.random() < 0.8:
            self.solve()

    def some(self, size):
        return self.rng.random(size) < self.rng.choice([1.5 / max(size, 1), 0.3])

    @rule(size=st.sampled_from([1e-3, 1, 3]))
    def change_cost(self, size):
        c = self.data["c"]
        self.update(c=c + size * self.some(len(c)) * self.rng.integers(-2, 3, len(c)))

    @rule(side=sides, size=st.sampled_from([1 / 64, 1]))
    def shift_bounds(self, side, size):
        lower, upper = self.data[side + "lower"], self.data[side + "upper"]
        shift = size * self.some(len(lower)) * self.rng.integers(-1, 2, len(lower))
        self.update(**{side + "lower": lower + shift, side + "upper": upper + shift})

    @rule(side=sides, by=st.sampled_from([1, INF]))
    def relax_bounds(self, side, by):
        lower, upper = self.data[side + "lower"], self.data[side + "upper"]
        below, above = (np.where(self.some(len(lower)), by, 0) for _ in range(2))
        self.update(**{side + "lower": lower - below, side + "upper": upper + above})

    @rule()
    def draw_bounds_around_another_point(self):
        x = self.rng.integers(-3, 4, len(self.data["c"])) * 1.0
        lower, upper, _ = problems.bounds_around(self.rng, x)
        row_lower, row_upper, _ = problems.bounds_around(self.rng, self.data["A"] @ x)
        self.update(lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

    @rule()
    def branch(self):
        lower, upper, j = self.data["lower"].copy(), self.data["upper"].copy(), self.rng.integers(len(self.x))
        lower[j] = upper[j] = self.x[j] + self.rng.integers(-1, 2)
        self.update(lower=lower, upper=upper)

    @rule()
    def change_rows(self):
        A = self.data["A"]
        self.update(A=A * self.rng.choice([1, 1, 1, 2], A.shape))

    @rule()
    def change_hessian(self):
        G = problems.integers(self.rng, self.rank(2), len(self.x), self.density)
        self.update(H=2 * self.data["H"] if self.rng.random() < 0.5 else self.data["H"] + G.T @ G)

    @rule(count=st.integers(1, 3))
    def cut(self, count):
        rows = problems.integers(self.rng, count, len(self.x), self.density)
        upper = rows @ self.x + self.rng.integers(-1, 2, count)
        self.data = problems.with_row(self.data, rows, np.full(count, -INF), upper)
        self.solver.add_rows(rows, row_upper=upper)
        self.maybe_solve()

    @precondition(lambda self: len(self.data["A"]) > 0)
    @rule()
    def delete(self):
        gone = self.some(len(self.data["A"]))
        self.data |= {name: self.data[name][~gone] for name in ("A", "row_lower", "row_upper")}
        self.solver.delete_rows(np.flatnonzero(gone))
        self.maybe_solve()

    @rule()
    def refuse(self):
        with pytest.raises(ValueError, match="is above"):
            self.solver.update(c=self.data["c"] + 1, lower=1, upper=0)

    @rule()
    def travel(self):
        self.solver = pickle.loads(pickle.dumps(self.solver))

    def solve(self):
        problem, result = Problem(**self.data), self.solver.solve()
        if result.status is Status.ITERATION_LIMIT and self.rng.random() < 0.2:
            return  # so that the next change meets a run that is half done
        for _ in range(1000):
            result = self.solver.solve() if result.status is Status.ITERATION_LIMIT else result
        cold = qpsolve.solve(problem)
        assert result.status is cold.status
        CHECKS[result.status](problem, result)
        assert not result.success or result.objective == pytest.approx(cold.objective, rel=1e-7, abs=1e-7)
        self.x = np.round(result.x.clip(-100, 100))


@pytest.mark.parametrize(
    ("method", "curvature", "engine"),
    [
        *(("auto", curvature, "auto") for curvature in ("linear", "singular", "definite")),
        *(("interior", curvature, "auto") for curvature in ("linear", "singular", "definite")),
        ("primal", "singular", "auto"),
        ("dual", "definite", "auto"),
        ("dual", "definite", "sparse"),
        ("dual", "singular", "auto"),
        ("dual", "linear", "auto"),
    ],
)
def test_a_resolve_agrees_with_a_cold_solve(method, curvature, engine):
    few = settings(max_examples=settings().max_examples // 5, stateful_step_count=15)
    run_state_machine_as_test(lambda: Changes(method, curvature, engine), settings=few)
