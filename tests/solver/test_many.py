"""Many problems at once: on threads, processes and a dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from problems import assert_optimal, infeasible, planted
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import ThreadpoolController

from qpsolve import Problem, Status, solve, solve_many
from qpsolve.batch import many

PROBLEMS, OPTIMA = zip(
    *((Problem(**arguments), optimum) for arguments, optimum in map(planted, range(12))), strict=True
)


@contextmanager
def dask_executor():
    from distributed import Client, LocalCluster

    place = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=2, **place) as cluster, Client(cluster) as client:
        with pytest.raises(TypeError, match=r"not Client; pass its get_executor\(\)"):
            solve_many(PROBLEMS, client)
        yield client.get_executor()


def process_pool():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@contextmanager
def default_executor():
    yield None


@pytest.mark.parametrize("make_executor", [default_executor, ThreadPoolExecutor, process_pool, dask_executor])
def test_results_come_in_order_with_each_error_in_its_place(make_executor):
    refused = Problem(LinearOperator((2, 2), np.positive, dtype=float))
    with make_executor() as executor:
        outcomes = solve_many(iter([None, *PROBLEMS, refused, Problem(**infeasible(1))]), executor, method="interior")
        again = solve_many(PROBLEMS[:1] * 2, executor, method="primal")  # It has been left running.
    assert isinstance(outcomes[0], TypeError)
    for problem, result, optimum in zip(PROBLEMS, outcomes[1:-2], OPTIMA, strict=True):
        assert_optimal(problem, result, optimum)
        assert (result.method, len(result.history)) == ("interior", result.iterations)
    assert isinstance(outcomes[-2], ValueError)
    assert outcomes[-1].status is Status.INFEASIBLE
    assert [result.objective for result in again] == pytest.approx(OPTIMA[:1] * 2)


def test_threads_give_the_same_bits_as_one_solve_after_another():
    problems = [Problem(**planted(seed, n=30, m=20)[0]) for seed in range(20)] * 30
    with ThreadPoolExecutor(4) as executor:
        results = solve_many(problems, executor)
    assert [result.x.tobytes() for result in results] == [solve(problem).x.tobytes() for problem in problems[:20]] * 30


class Fatal:
    """Ends the process that receives it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_what_a_process_pool_cannot_do_is_an_error_in_place(monkeypatch):
    monkeypatch.setattr(many, "FEWEST_TASKS", 2)
    unsendable = Problem(LinearOperator((2, 2), lambda x: x, dtype=float))
    with process_pool() as executor:
        outcomes = solve_many([*PROBLEMS[:3], unsendable, *PROBLEMS[3:]], executor)
        assert "pickle" in str(outcomes.pop(3))
        assert [result.objective for result in outcomes] == pytest.approx(OPTIMA)
        first, last = solve_many([PROBLEMS[0], Fatal()], executor)
        assert first.success
        assert isinstance(last, BrokenExecutor)
        assert isinstance(solve_many(PROBLEMS[:1], executor)[0], BrokenExecutor)


def test_what_dask_cannot_send_is_an_error_in_place(monkeypatch):
    monkeypatch.setattr(many, "FEWEST_TASKS", 2)
    lock = threading.Lock()
    unsendable = Problem(LinearOperator((2, 2), lambda x: (lock, x)[1], dtype=float))
    with dask_executor() as executor:
        outcomes = solve_many([*PROBLEMS[:3], unsendable, *PROBLEMS[3:]], executor)
        assert isinstance(outcomes.pop(3), TypeError)
        assert [result.objective for result in outcomes] == pytest.approx(OPTIMA)
        with pytest.raises(TypeError, match="serialize"):
            solve_many(PROBLEMS, executor, callback=lambda _: lock.locked())


def test_bad_arguments_raise_at_once():
    assert solve_many([]) == []
    with pytest.raises(TypeError, match="did you mean 'tolerance'"):
        solve_many(PROBLEMS, tolerence=1e-6)
    with pytest.raises(ValueError, match="no method 'simplest'"):
        solve_many(PROBLEMS, method="simplest")
    with pytest.raises(TypeError, match=r"must be a concurrent\.futures\.Executor, not int"):
        solve_many(PROBLEMS, 4)
    with pytest.raises(TypeError, match="takes a list of problems"):
        solve_many(PROBLEMS[0])
    with pytest.raises(TypeError, match=r"not a dict; pass its values\(\)"):
        solve_many({"first": PROBLEMS[0]})
    (closed := ThreadPoolExecutor()).shutdown()
    with pytest.raises(RuntimeError, match="after shutdown"):
        solve_many(PROBLEMS, closed)


def test_the_progress_bar(capsys, monkeypatch):
    solve_many(PROBLEMS)
    assert capsys.readouterr() == ("", "")
    solve_many(PROBLEMS, progress=True)
    assert "12/12" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "tqdm", None)
    with pytest.raises(ModuleNotFoundError, match="A progress bar needs tqdm"):
        solve_many(PROBLEMS, progress=True)


def test_blas_has_one_thread_during_the_solves_and_its_own_number_after(monkeypatch):
    wheels = [library["filepath"] for library in ThreadpoolController().info() if "scipy" in library["prefix"]]
    if not wheels:
        pytest.skip("NumPy and SciPy do not bring their own OpenBLAS")
    blas, seen = ThreadpoolController().select(filepath=wheels), set()
    monkeypatch.setitem(sys.modules, "threadpoolctl", None)
    with blas.limit(limits=2):
        solve_many(PROBLEMS, callback=lambda _: seen.update(library["num_threads"] for library in blas.info()))
        assert (seen, {library["num_threads"] for library in blas.info()}) == ({1}, {2})


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_the_running_solves_and_cancels_the_rest(monkeypatch):
    problem, results, first = Problem(**planted(1, n=200, m=100, rank=50, density=0.05)[0]), [], threading.Lock()

    def crawl(progress):
        if progress.iteration == 3 and first.acquire(blocking=False):
            os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.02)

    monkeypatch.setattr(many, "processors", lambda: 2)
    monkeypatch.setattr(many, "solve", lambda *arguments, **options: results.append(solve(*arguments, **options)))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve_many([problem] * 10, method="primal", callback=crawl)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert [result.status for result in results] in ([Status.INTERRUPTED], [Status.INTERRUPTED] * 2)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("qpsolve")]
