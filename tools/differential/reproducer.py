"""From a faulty trial to a small one with the same fault, and to a script that shows it."""

from dataclasses import replace

import numpy as np

from tools.differential.exact import truth_of
from tools.differential.sandbox import LostError

DEFAULTS = {"engine": "auto", "presolve": True, "maximize": False}


def fault_of(step, trial):
    return trial.fault()


def fault_in(sandbox, trial):
    try:
        return sandbox.call(fault_of, trial)
    except LostError as error:
        return error.args[0]


def shrunk(trial, is_faulty):
    """No single step of `simpler` keeps the fault of the trial returned."""
    while (smaller := next(filter(is_faulty, simpler(trial)), None)) is not None:
        trial = smaller
    return trial


def simpler(trial):
    case = trial.case

    def both(change):
        return replace(trial, case=change(case), earlier=change(trial.earlier))

    columns, rows = np.arange(case.n), np.arange(case.m)
    for i in rows:
        yield both(lambda case, i=i: case.select(columns, np.delete(rows, i)))
    for j in columns if case.n > 1 else ():
        yield both(lambda case, j=j: case.select(np.delete(columns, j), rows))
    if trial.edit is not None:
        yield replace(trial, edit=None)
    for name in ("maximize", "objective_exponent"):
        if value := getattr(case, name):
            yield both(lambda case, name=name, value=value: replace(case, **{name: type(value)()}))
    for exponents in with_one_entry(case.exponents, 0):
        yield both(lambda case, exponents=exponents: replace(case, exponents=exponents))
    for name, plain in (("lower", -np.inf), ("upper", np.inf), ("c", 0), ("A", 0)):
        if name == "c" and case.unrounded:
            continue
        for entries in with_one_entry(getattr(case, name), plain):
            yield replace(trial, case=replace(case, **{name: entries}))
    for j in np.flatnonzero(case.H.any(axis=0)) if not case.unrounded else ():
        yield both(lambda case, j=j: replace(case, H=case.H * np.outer(columns != j, columns != j)))


def with_one_entry(array, value):
    for place in np.flatnonzero(array != value):
        changed = array.copy()
        changed.flat[place] = value
        yield changed


def script(trial):
    truth = truth_of(trial.case)
    optimum = "" if truth.optimum is None else f" at {float(truth.optimum) * trial.case.objective_factor!r}"
    first, change, arguments = (trial.case.arguments, None, None) if trial.edit is None else trial.plan
    lines = ["import numpy as np", "import qpsolve", "from numpy import inf"]
    lines.append(f"problem = qpsolve.Problem({written(first)})")
    if change is None:
        lines.append(f"result = qpsolve.solve(problem, {written(trial.options)})")
    else:
        lines.append(f"solver = qpsolve.Solver(problem, {written(trial.options)})")
        lines += ["solver.solve()", f"solver.{change}({written(arguments)})", "result = solver.solve()"]
    return "\n".join([*lines, f"print(result.status, result.objective)  # the problem is {truth.status}{optimum}"])


def written(arguments):
    kept = {name: value for name, value in arguments.items() if name not in DEFAULTS or value != DEFAULTS[name]}
    return ", ".join(f"{name}={literal(value)}" for name, value in kept.items())


def literal(value):
    """Exactly, with a power of two apart where that is shorter."""
    if isinstance(value, np.ndarray):
        is_flat = value.ndim == 1 or len(value) > 0
        return f"[{', '.join(map(literal, value))}]" if is_flat else f"np.zeros({value.shape})"
    if not isinstance(value, np.floating):
        return repr(value.item() if isinstance(value, np.generic) else value)
    if np.isinf(value) or (value == round(value) and abs(value) < 1000):
        return f"{value:g}"
    odd, denominator = float(value).as_integer_ratio()
    twos = odd & -odd
    binary = f"{odd // twos} * 2.0**{twos.bit_length() - denominator.bit_length()}".removeprefix("1 * ")
    return min(binary, repr(float(value)), key=len)
