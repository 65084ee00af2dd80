"""Many trials, over several sandboxes."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import reduce
from threading import Event
from typing import NamedTuple

from tools.differential.sandbox import LostError, Sandbox
from tools.differential.trials import family

CASES_PER_CALL = 20


class Plan(NamedTuple):
    seed: int
    size: int
    families: list
    routes: list
    draws: int | None = None

    def trials(self, number):
        """Of the case with this number. The families take turns."""
        index, turn = divmod(number, len(self.families))
        return family(self.seed, index, self.size, self.families[turn], self.routes, self.draws)


@dataclass
class Findings:
    solves: Counter = field(default_factory=Counter)  # by family, route and convexity
    faults: list = field(default_factory=list)  # each a name with its trial, and whether the problem is convex

    def add(self, other):
        self.solves.update(other.solves)
        self.faults += other.faults
        return self


def examine(step, plan, cases, lost):
    """`lost` has the steps that have ended a process before, which are reported and not run again."""
    findings = Findings()
    trials = (pair for case in cases for pair in plan.trials(case))
    for number, (trial, judge) in enumerate(trials):
        step.value = number
        fault = lost.get(number) or trial.fault(judge)
        findings.solves[trial.case.family, trial.route, judge.truth.is_convex] += 1
        if fault is not None:
            findings.faults.append((fault, trial, judge.truth.is_convex))
    return findings


def examine_safely(sandbox, *arguments):
    lost = {}
    while True:
        try:
            return sandbox.call(examine, *arguments, lost)
        except LostError as error:
            fault, number = error.args
            if number < 0 or number in lost:  # so not in a trial
                raise
            lost[number] = fault


def survey(plan, cases, jobs, patience):
    """The findings do not depend on the number of jobs."""
    batches = [range(cases)[first : first + CASES_PER_CALL] for first in range(0, cases, CASES_PER_CALL)]
    parts, is_over = [None] * len(batches), Event()

    def work(job):
        with Sandbox(patience) as sandbox:
            for k in range(job, len(batches), jobs):
                if not is_over.is_set():
                    parts[k] = examine_safely(sandbox, plan, batches[k])

    with ThreadPoolExecutor(jobs) as pool:
        try:
            list(pool.map(work, range(jobs)))
        finally:
            is_over.set()
    return reduce(Findings.add, parts, Findings())
