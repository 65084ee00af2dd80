"""Independent problems, solved side by side on any `concurrent.futures.Executor`."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any, TypeAlias

from qpsolve.adapters.extras import require
from qpsolve.batch.blas import one_thread
from qpsolve.methods.monitor import stop_request
from qpsolve.problem import Problem
from qpsolve.result import Result
from qpsolve.solver import checked_arguments, solve

Outcome: TypeAlias = Result | Exception

# A task costs an executor more than a small solve takes, so in a long list neighbours share one. Enough tasks remain
# to keep many workers busy to the end.
FEWEST_TASKS = 256
MOST_IN_A_TASK = 64
SECONDS_BETWEEN_LOOKS = 0.2  # On Windows, Ctrl-C does not end a wait.


def solve_many(
    problems: Iterable[Problem], executor: Executor | None = None, progress: bool = False, **options: Any
) -> list[Outcome]:
    """Solve each problem, and return the results in order. One that raises has its exception in its place.

    The default executor has a thread for each processor. One that is given is left running. `progress` shows a bar,
    which needs tqdm. The options are those of `solve`, with `method` and `start`, and apply to each problem.
    """
    if isinstance(problems, Problem):
        raise TypeError("solve_many takes a list of problems; for one, there is solve")
    if isinstance(problems, Mapping) and not all(isinstance(key, Problem) for key in problems):
        raise TypeError(f"solve_many takes a list of problems, not a {type(problems).__name__}; pass its values()")
    if executor is not None and not isinstance(executor, Executor):
        hint = "; pass its get_executor()" if hasattr(executor, "get_executor") else ""
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}{hint}")
    settings = {name: value for name, value in options.items() if name not in ("method", "start")}
    checked_arguments(Problem(), options.get("method", "auto"), settings)
    problems = list(problems)

    with ExitStack() as stack:
        bar = None
        if progress:
            bar = stack.enter_context(require("tqdm", "A progress bar").tqdm(total=len(problems), unit="problem"))
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(processors(), "qpsolve"))
        batch = Batch(problems, options, executor)
        stack.callback(batch.abandon)
        return batch.outcomes(lambda count: None if bar is None else bar.update(count))


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalEvent(Event):
    """Its copy in another process is never set."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return LocalEvent, ()


@dataclass(repr=False)
class Task:
    """What a worker gets. As one opaque callable, it is not searched by executors that look into arguments."""

    problems: Sequence[Problem]
    options: dict[str, Any]
    abandoned: Event

    def __call__(self) -> list[Outcome]:
        token = stop_request.set(self.abandoned)
        try:
            with one_thread.held():
                return [self.outcome(problem) for problem in self.problems if not self.abandoned.is_set()]
        finally:
            stop_request.reset(token)

    def outcome(self, problem: Problem) -> Outcome:
        try:
            return solve(problem, **self.options)
        except Exception as error:
            return error


class Batch:
    def __init__(self, problems: Sequence[Problem], options: dict[str, Any], executor: Executor) -> None:
        self.problems, self.options, self.executor = problems, options, executor
        self.pending: dict[Future[list[Outcome]], range] = {}
        self.finished: SimpleQueue[Future[list[Outcome]]] = SimpleQueue()
        self.abandoned = LocalEvent()

    def outcomes(self, advance: Callable[[int], object]) -> list[Outcome]:
        everything = range(len(self.problems))
        size = min(max(len(everything) // FEWEST_TASKS, 1), MOST_IN_A_TASK)
        for first in everything[::size]:
            self.submit(everything[first : first + size])
        found: dict[int, Outcome] = {}
        while self.pending:
            future = self.next_finished()
            places = self.pending.pop(future)
            error = CancelledError() if future.cancelled() else future.exception()
            if error is None:
                found.update(zip(places, future.result(), strict=True))
            elif not isinstance(error, Exception):  # Ctrl-C has reached a worker process
                raise error
            elif len(places) == 1 or isinstance(error, BrokenExecutor | CancelledError):
                found.update(dict.fromkeys(places, error))
            else:  # One of them could not be sent, or sent back. Its neighbours are not to blame.
                for place in places:
                    self.submit(range(place, place + 1))
                continue
            advance(len(places))
        return [found[place] for place in everything]

    def submit(self, places: range) -> None:
        task = Task(self.problems[places.start : places.stop], self.options, self.abandoned)
        try:
            future = self.executor.submit(task)
        except Exception as error:  # Dask pickles a task here, where other executors do so later.
            if not isinstance(error, BrokenExecutor):
                if not places:
                    raise
                self.submit(range(0))  # A task without problems is refused too if they are not to blame.
            future = Future()
            future.set_exception(error)
        self.pending[future] = places
        future.add_done_callback(self.finished.put)

    def next_finished(self) -> Future[list[Outcome]]:
        while True:
            with suppress(Empty):
                return self.finished.get(timeout=SECONDS_BETWEEN_LOOKS)

    def abandon(self) -> None:
        """Cancel what has not begun, and stop what is running in this process."""
        self.abandoned.set()
        for future in self.pending:
            future.cancel()
