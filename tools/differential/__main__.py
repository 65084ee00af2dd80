"""Run `python -m tools.differential` from the root of the checkout. It exits with 1 after any false claim."""

import argparse
import os
from collections import Counter

from tools.differential.cases import COPIES
from tools.differential.reproducer import fault_in, script, shrunk
from tools.differential.sandbox import Sandbox
from tools.differential.survey import survey
from tools.differential.trials import ROUTES
from tools.differential.verdict import UNSOLVED


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def routes_named(text):
    routes = []
    for name in text.split(","):
        if not (matches := [route for route in ROUTES if name in (route, route.partition(":")[0])]):
            raise argparse.ArgumentTypeError(f"there is no method {name!r}; there are {', '.join(ROUTES)}")
        routes += matches
    return list(dict.fromkeys(routes))


def parse(words):
    parser = argparse.ArgumentParser(
        prog="python -m tools.differential", description="Judge every method against exact arithmetic."
    )
    add = parser.add_argument
    add("--count", type=positive, default=1000, help="problems, copies included; each goes to every method (1000)")
    add("--seed", type=int, default=0)
    add("--methods", type=routes_named, default=ROUTES, help="such as auto,dual,kkt:sparse,Solver (all)")
    add("--jobs", type=positive, default=1, help="processes (1)")
    add("--size", type=positive, default=6, help="the most variables, and rows before duplication (6)")
    add("--patience", type=positive, default=10, help="seconds after which a solve is a hang (10)")
    add("--show", type=int, default=5, help="the most reproducers to print (5)")
    return parser.parse_args(words)


def print_table(findings, routes):
    print(f"{'method':20}{'solves':>9}{UNSOLVED:>17}  faults")
    for route in routes:
        counts = Counter(fault for fault, trial in findings.faults if trial.route == route)
        unsolved = counts.pop(UNSOLVED, 0)
        faults = ", ".join(f"{count} {fault}" for fault, count in counts.most_common()) or "none"
        print(f"{route:20}{findings.solves[route]:9}{unsolved:17}  {faults}", flush=True)


def print_reproducers(findings, most, patience):
    """One for each fault of each route, and the false claims first."""
    examples = {(fault, trial.route): trial for fault, trial in reversed(findings.faults)}
    with Sandbox(patience) as sandbox:
        for fault, route in sorted(examples, key=lambda key: (key[0] == UNSOLVED, ROUTES.index(key[1])))[:most]:
            trial = shrunk(examples[fault, route], lambda trial, fault=fault: fault_in(sandbox, trial) == fault)
            print(f"\n# {route}: {fault}\n{script(trial)}", flush=True)


def main(words=None):
    options = parse(words)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    families = -(-options.count // len(COPIES))
    findings = survey(families, options.seed, options.size, options.methods, options.jobs, options.patience)
    print_table(findings, options.methods)
    print_reproducers(findings, options.show, options.patience)
    return int(any(fault != UNSOLVED for fault, _ in findings.faults))


if __name__ == "__main__":
    raise SystemExit(main())
