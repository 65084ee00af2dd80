"""The time of a cold solve, as a ratio to a peer's. Both start from matrices in memory, and are asked for 1e-9."""

import argparse
import warnings
from collections.abc import Callable
from math import isclose
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import qpsolve
from tools.benchmark.timing import fastest, summarize

Run = Callable[[], float | None]  # the objective without its offset, or None if it was not solved


def ours(problem: qpsolve.Problem, method: str, limit: float) -> Run:
    data = {name: getattr(problem, name) for name in ("H", "c", "A", "row_lower", "row_upper", "lower", "upper")}

    def run() -> float | None:
        result = qpsolve.solve(qpsolve.Problem(**data), method=method, time_limit=limit)
        return result.objective if result.success else None

    return run


def piqp(problem: qpsolve.Problem, limit: float) -> Run:
    """PIQP has no time limit."""
    import piqp

    n, equal, rows = problem.shape[1], problem.row_lower == problem.row_upper, problem.A.tocsr()
    H = sp.csc_matrix((n, n) if problem.H is None else problem.H.copy())
    data = {"P": H, "A": sp.csc_matrix(rows[equal]), "G": sp.csc_matrix(rows[~equal]), "b": problem.row_upper[equal]}
    data |= {"h_l": problem.row_lower[~equal], "h_u": problem.row_upper[~equal]}
    data |= {"c": problem.c.copy(), "x_l": problem.lower.copy(), "x_u": problem.upper.copy()}

    def run() -> float | None:
        solver = piqp.SparseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-9
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-9
        solver.setup(**data)
        return solver.result.info.primal_obj if solver.solve() == piqp.PIQP_SOLVED else None

    return run


def highs(problem: qpsolve.Problem, limit: float) -> Run:
    import highspy

    model, A = highspy.HighsModel(), problem.A
    lp, hessian = model.lp_, model.hessian_
    (lp.num_row_, lp.num_col_), lp.col_cost_ = problem.shape, np.array(problem.c)
    lp.col_lower_, lp.col_upper_ = problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    if problem.H is not None:
        H = sp.tril(problem.H, format="csc")
        hessian.dim_, hessian.start_, hessian.index_, hessian.value_ = H.shape[0], H.indptr, H.indices, H.data
    options = {"output_flag": False, "threads": 1, "time_limit": limit}
    options |= {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}

    def run() -> float | None:
        solver = highspy.Highs()
        for name, value in options.items():
            solver.setOptionValue(name, value)
        solver.passModel(model)
        solver.run()
        return solver.getObjectiveValue() if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal else None

    return run


PEERS = {"piqp": piqp, "highs": highs}


def timed(run: Run) -> tuple[float, float | None]:
    objectives = []
    return fastest(lambda: objectives.append(run())), objectives[-1]


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark solve", description=__doc__)
    parser.add_argument("folder", type=Path, help="of MPS and QPS files, each a minimization")
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--limit", type=float, default=30.0, help="seconds for one solve (default: 30)")
    options = parser.parse_args(arguments)

    warnings.simplefilter("ignore")
    print(f"{'file':24}{'qpsolve ms':>12}{'peer ms':>12}")
    ratios, outcomes = [], []
    for path in sorted(
        path for path in options.folder.iterdir() if {".mps", ".qps"} & set(map(str.lower, path.suffixes))
    ):
        problem = qpsolve.read(path)
        our_time, our_value = timed(ours(problem, options.method, options.limit))
        peer_time, peer_value = timed(PEERS[options.peer](problem, options.limit))
        outcomes.append((our_value is not None, peer_value is not None))
        agree = all(outcomes[-1]) and isclose(our_value, peer_value, rel_tol=1e-6, abs_tol=1e-6)
        ratios += [our_time / peer_time] * agree
        remark = "" if agree else f"  objectives {our_value} and {peer_value}"
        print(f"{path.name:24}{1e3 * our_time:12.2f}{1e3 * peer_time:12.2f}{remark}", flush=True)
    print("Of {} problems, qpsolve solved {} and the peer {}".format(len(outcomes), *np.sum(outcomes, axis=0)))
    summarize(f"qpsolve / {options.peer}, where they agree", ratios)
