"""All that docs/promises.md promises, by name and signature. fixtures/promises.txt may gain lines, and loses none."""

import csv
import inspect
import json
import re
from enum import Enum
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from commands import run

import qpsolve
import sparsela
from qpsolve.adapters import nag
from qpsolve.adapters.cvxpy import QPSOLVE
from qpsolve.adapters.nag.routine import Solution
from qpsolve.methods.registry import METHODS
from qpsolve.options import FIELDS
from qpsolve.testing import Planted, planted_problem
from sparsela.testing import Update

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
MODEL = ROOT / "examples" / "portfolio.qps"
MODULES = "qpsolve", "sparsela", "qpsolve.adapters.cvxpy", "qpsolve.adapters.qpsolvers", "qpsolve.adapters.nag"
MODULES += "qpsolve.testing", "sparsela.testing"
INFEASIBLE = qpsolve.Problem(A=[[1]], row_lower=2, upper=1)
UNBOUNDED = qpsolve.Problem(c=[1])


def signature(function):
    """Without annotations, which may become more exact."""
    whole = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in whole.parameters.values() if each.name != "self"]
    return str(inspect.Signature(plain))


def is_ours(kind):
    return kind.__module__.startswith(("qpsolve", "sparsela"))


def members(label, example):
    """What an object has from our classes, and not from a base class of Python's, SciPy's or CVXPY's."""
    kind = type(example)
    names = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)} | {
        *getattr(example, "__dict__", ())
    }
    inherited = {name for base in kind.__mro__ if not is_ours(base) for name in dir(base)}
    inherited |= {"problem"} if kind is QPSOLVE else set()  # which CVXPY's constructor sets
    for name in sorted(name for name in names - inherited if not name.startswith("_")):
        member = getattr(kind, name, None)
        yield f"{label}.{name}{signature(member) if callable(member) else ''}"
    if isinstance(example, tuple):
        yield f"{label} unpacks to {', '.join(example._fields)}"


def values(label, kind):
    return (f"{label}.{member.name} = {member.value!r}" for member in kind)


def exported():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            label, item = f"{module.__name__}.{name}", getattr(module, name)
            if isinstance(item, type) and issubclass(item, Enum):
                yield from values(label, item)
            elif isinstance(item, type) and issubclass(item, Exception):
                yield f"{label} is a {next(base for base in item.__mro__ if not is_ours(base)).__name__}"
            else:  # the constructors of these three are not for users
                yield label if item in (qpsolve.Result, Planted, Update) else label + signature(item)


def objects():
    problem, progress, eye = qpsolve.read(MODEL), [], np.eye(2)
    result, step = qpsolve.solve(problem, callback=progress.append), sparsela.truncated_cg(eye, [1, 1])
    conflict, ray = (qpsolve.explain(each, qpsolve.solve(each)) for each in (INFEASIBLE, UNBOUNDED))
    factors = [kind(eye) for kind in (sparsela.LU, sparsela.Cholesky, sparsela.LDL, sparsela.QR)]
    named = problem, result, result.working_set, progress[0], qpsolve.Solver(problem), *factors, QPSOLVE()
    examples = {type(example).__name__: example for example in (*named, nag.NagValueError(""))} | {
        "Result.residuals": result.residuals,
        "LDL.inertia": factors[2].inertia,
        "explain()": conflict,
        "explain().conflict[]": conflict.conflict[0],
        "explain().runaways[]": ray.runaways[0],
        "truncated_cg()": step,
        "qpconvex1_sparse_solve()": Solution._make(Solution._fields),
        "Planted": planted_problem(0),
        "Update": Update("delete_row", (0,), eye),
    }
    for label, example in examples.items():
        yield from members(label, example)
    yield from values("truncated_cg().reason", type(step.reason))
    yield from (f"sqp().{key}" for key in sorted(qpsolve.sqp(lambda x: x @ x, [1])))


def keys(label, value):
    if isinstance(value, list):
        yield from keys(f"{label}[]", value[0]) if value else ()
    elif isinstance(value, dict) and not label.endswith(".x"):
        for key in value:
            yield f"{label}.{key}"
            yield from keys(f"{label}.{key}", value[key])


def command(folder):
    yield from (f"method {name}" for name in METHODS)
    yield from (f"option {name}" for name in FIELDS)
    yield from (f"flag {flags}" for flags in re.findall(r"^  (-\S+(?: \S+)*)", run("--help").out, re.MULTILINE))
    for problem in INFEASIBLE, UNBOUNDED:
        qpsolve.write(problem, folder / "model.mps")
        yield from keys("--json", run(folder / "model.mps", "--json").json)


def declarations():
    text = re.sub(r"#.*|\bpass\b", "", (ROOT / "sparsela" / "api.pxd").read_text("utf-8"))
    for declaration in re.split(r"^(?=c\w*def )|^ +(?=CG_)", text, flags=re.MULTILINE)[1:]:
        yield "api.pxd: " + " ".join(declaration.split()).replace("( ", "(").replace(", )", ")")


def test_the_public_names_are_the_promised_ones(tmp_path):
    found = {*exported(), *objects(), *command(tmp_path), *declarations()}
    promised = set((FIXTURES / "promises.txt").read_text("utf-8").splitlines())
    assert sorted(promised - found) == [], "these promises are broken"
    assert sorted(found - promised) == [], "make these private, or document them and add them to promises.txt"


@pytest.mark.parametrize(
    "package", [qpsolve, sparsela, nag, qpsolve.testing, sparsela.testing], ids=lambda package: package.__name__
)
def test_a_package_holds_only_its_exports_and_its_own_modules(package):
    others = {name: item for name, item in vars(package).items() if name[0] != "_" and name not in package.__all__}
    assert [
        name for name, item in others.items() if getattr(item, "__name__", "") != f"{package.__name__}.{name}"
    ] == []


def assert_alike(written, stored):
    """Keys may be added, and the last digits may differ."""
    if isinstance(stored, dict):
        for key in stored:
            assert_alike(written[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(written, stored, strict=True):
            assert_alike(*pair)
    else:
        assert type(written) is type(stored) and written == pytest.approx(stored, abs=1e-9)


def parsed(path):
    text = path.read_text("utf-8")
    if path.suffix == ".json":
        solution = json.loads(text)
        return solution | {key: type(solution[key]).__name__ for key in ("time", "iterations", "method")}
    return [[float(cell) if re.match(r"-?\d", cell) else cell for cell in row] for row in csv.reader(text.splitlines())]


@pytest.mark.parametrize("name", ["portfolio-version-1.json", "portfolio-version-1.csv"])
def test_a_solution_file_is_as_version_1_was(tmp_path, name):
    """The samples are never to be changed. test_start_files.py has the same for start files."""
    start = FIXTURES / "portfolio-version-1.start"
    assert run(MODEL, "--method", "primal", "--start", start, "--solution", tmp_path / name).code == 0
    assert_alike(parsed(tmp_path / name), parsed(FIXTURES / name))
