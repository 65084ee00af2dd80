"""The ways to solve a case, and the trials that a seed stands for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import qpsolve
from tools.differential.cases import COPIES, Case, copied, earlier_case
from tools.differential.componentwise import ComponentwiseJudge
from tools.differential.exact import solved
from tools.differential.families import FAMILIES
from tools.differential.nearby import Nearby
from tools.differential.verdict import Judge

ANY_CURVATURE = ("auto", "primal", "truncated-newton")
TWO_ENGINES = ("dual", "primal-dual", "projection", "kkt")
METHODS = (*ANY_CURVATURE, *TWO_ENGINES, "adaptive", "concave", "interior")
ROUTES = (
    *(method for method in METHODS if method not in TWO_ENGINES),
    *(f"{method}:{engine}" for method in TWO_ENGINES for engine in ("dense", "sparse")),
    "Solver:auto",
    "Solver:named",  # any other method that takes the case
)
VARIANTS = (  # one is drawn for each solve; a method ignores the options of others
    {},
    {},
    {"pricing": "devex", "selection": "greatest-increase", "drops": "one"},
    {"crash": 0, "release": "steepest-face"},
)
VECTORS = ("c", "lower", "upper", "row_lower", "row_upper")
ROWS = ("A", "row_lower", "row_upper")
EDITS = ("cost", "bounds", "vectors", "matrices", "add_rows", "delete_rows")
ITERATION_LIMIT = 20_000  # turns a cycle into a false `iteration_limit`, sooner than it would be called a hang


@dataclass(frozen=True)
class Trial:
    route: str
    copy: str
    options: dict
    case: Case
    earlier: Case
    edit: str | None  # by which a `Solver` gets to the case; None for a plain solve

    @cached_property
    def plan(self):
        """The arguments of the first problem, and the `Solver` method with its arguments that then changes it."""
        final, earlier, half = self.case.arguments, self.earlier.arguments, self.case.m // 2
        if self.edit == "add_rows":
            first = final | {name: final[name][:half] for name in ROWS}
            return first, "add_rows", {name: final[name][half:] for name in ROWS}
        if self.edit == "delete_rows":
            first = final | {name: np.concatenate([earlier[name][half:], final[name]]) for name in ROWS}
            return first, "delete_rows", {"rows": np.arange(self.case.m - half)}
        names = {"cost": VECTORS[:1], "bounds": VECTORS[1:], "vectors": VECTORS, "matrices": ("H", "A")}[self.edit]
        if "lower" in names and not is_alike(self.case, self.earlier, self.options["method"]):
            names = [name for name in names if name not in ("lower", "upper")]
        return final | {name: earlier[name] for name in names}, "update", {name: final[name] for name in names}

    def solve(self):
        if self.edit is None:
            return qpsolve.solve(qpsolve.Problem(**self.case.arguments), **self.options)
        first, change, arguments = self.plan
        solver = qpsolve.Solver(qpsolve.Problem(**first), **self.options)
        solver.solve()
        getattr(solver, change)(**arguments)
        return solver.solve()

    def fault(self, judge=None):
        judge = judge or judges_of(self.case)(replace(self.case, places=None))
        if not takes(self.options["method"], judge.truth):
            return None
        try:
            result = self.solve()
        except Exception as error:
            return f"raised {type(error).__name__}"
        return judge.fault(result)


def is_alike(case, earlier, method):
    """Whether the method still takes the case with the earlier bounds, which may not fix the same variables."""
    return method in ANY_CURVATURE or not case.H[(case.lower == case.upper)[: case.n]].any()


def takes(method, truth):
    return method in ANY_CURVATURE or (truth.is_concave if method == "concave" else truth.is_convex)


def judges_of(original):
    """A function from a copy of this case to its judge. The truth is worked out once."""
    truth, point = solved(original)
    if original.family == "integer":
        return lambda case: Judge(case, truth)
    nearby = Nearby(original, truth, point)
    return lambda case: ComponentwiseJudge(case, nearby)


def family(seed, index, size, name="integer", routes=ROUTES, draws=None):
    """The trials of one random case and its copies, each with its judge.

    With `draws`, a copy takes only `auto` and so many other routes. Neither that nor `routes` changes any trial.
    """
    number = list(FAMILIES).index(name)
    rng, lots = np.random.default_rng([seed, index, number]), np.random.default_rng([seed, index, number, 1])
    original = replace(FAMILIES[name](rng, size), family=name)
    judge_of, before = judges_of(original), earlier_case(rng, original)
    for copy in COPIES:
        case, earlier = copied(rng, copy, original, before)
        judge = judge_of(case)
        choices = dict(zip(ROUTES, rng.integers(0, 2**30, (len(ROUTES), 5)).tolist(), strict=True))
        named = [method for method in METHODS[1:] if takes(method, judge.truth)]
        taken = [route for route in routes if route.partition(":")[0] in ("auto", "Solver", *named)]
        if draws is not None:
            others = [taken[k] for k in lots.permutation(len(taken)) if taken[k] != "auto"]
            taken = [route for route in taken if route in ("auto", *others[:draws])]
        for route in taken:
            options, edit = drawn_options(route, choices[route], named)
            yield Trial(route, copy, options, case, earlier, edit), judge


def drawn_options(route, choices, named):
    """The options of a solve, and the edit by which a `Solver` comes to it."""
    method, _, engine = route.partition(":")
    edit = None
    if method == "Solver":
        method = "auto" if engine == "auto" else named[choices[0] % len(named)]
        engine, edit = ("auto", "auto", "sparse")[choices[1] % 3], EDITS[choices[2] % len(EDITS)]
    options = {"method": method, "engine": engine or "auto", "presolve": choices[3] % 2 == 0}
    return options | VARIANTS[choices[4] % len(VARIANTS)] | {"iteration_limit": ITERATION_LIMIT}, edit
