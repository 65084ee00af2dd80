"""Many trials, over several sandboxes."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import reduce
from threading import Event

from tools.differential.sandbox import LostError, Sandbox
from tools.differential.trials import family

FAMILIES_PER_CALL = 20


@dataclass
class Findings:
    solves: Counter = field(default_factory=Counter)  # by route
    faults: list = field(default_factory=list)  # each a name with its trial

    def add(self, other):
        self.solves.update(other.solves)
        self.faults += other.faults
        return self


def examine(step, seed, indices, size, routes, lost):
    """`lost` has the steps that have ended a process before, which are reported and not run again."""
    findings = Findings()
    trials = (pair for index in indices for pair in family(seed, index, size) if pair[0].route in routes)
    for number, (trial, judge) in enumerate(trials):
        step.value = number
        fault = lost.get(number) or trial.fault(judge)
        findings.solves[trial.route] += 1
        if fault is not None:
            findings.faults.append((fault, trial))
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


def survey(families, seed, size, routes, jobs, patience):
    """The findings do not depend on the number of jobs."""
    batches = [range(families)[first : first + FAMILIES_PER_CALL] for first in range(0, families, FAMILIES_PER_CALL)]
    parts, is_over = [None] * len(batches), Event()

    def work(job):
        with Sandbox(patience) as sandbox:
            for k in range(job, len(batches), jobs):
                if not is_over.is_set():
                    parts[k] = examine_safely(sandbox, seed, batches[k], size, routes)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            list(pool.map(work, range(jobs)))
        finally:
            is_over.set()
    return reduce(Findings.add, parts, Findings())
