"""Run `python -m tools.differential` from the root of the checkout. It exits with 1 after any false claim."""

import argparse
import os
from collections import Counter

from tools.differential.cases import COPIES
from tools.differential.families import FAMILIES
from tools.differential.reproducer import fault_in, script, shrunk
from tools.differential.sandbox import Sandbox
from tools.differential.survey import Plan, survey
from tools.differential.trials import ROUTES
from tools.differential.verdict import SENSITIVE, UNSOLVED

ONLY_COUNTED = (UNSOLVED, SENSITIVE)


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


def families_named(text):
    for name in text.split(","):
        if name not in FAMILIES:
            raise argparse.ArgumentTypeError(f"there is no family {name!r}; there are {', '.join(FAMILIES)}")
    return list(dict.fromkeys(text.split(",")))


def parse(words):
    parser = argparse.ArgumentParser(
        prog="python -m tools.differential", description="Judge every method against exact arithmetic."
    )
    add = parser.add_argument
    add("--count", type=positive, default=1000, help="problems, copies included; each goes to every method (1000)")
    add("--seed", type=int, default=0)
    add("--methods", type=routes_named, default=ROUTES, help="such as auto,dual,kkt:sparse,Solver (all)")
    add("--draws", type=positive, help="send each problem to auto and only so many other methods, drawn at random")
    add("--families", type=families_named, default=list(FAMILIES), help=f"some of {','.join(FAMILIES)} (all)")
    add("--jobs", type=positive, default=1, help="processes (1)")
    add("--size", type=positive, default=6, help="the most variables, and rows before duplication (6)")
    add("--patience", type=positive, default=10, help="seconds after which a solve is a hang (10)")
    add("--show", type=int, default=5, help="the most reproducers to print (5)")
    add("--only", metavar="FAULT", help=f"print reproducers of this alone, such as {UNSOLVED} or 'false optimal'")
    return parser.parse_args(words)


def print_table(heading, names, solves, faults):
    """`solves` counts by name, and `faults` by name and fault."""
    print(f"{heading:20}{'solves':>9}{UNSOLVED:>17}{SENSITIVE:>11}  faults")
    for name in names:
        counts = Counter({fault: count for (owner, fault), count in faults.items() if owner == name})
        unsolved, sensitive = (counts.pop(fault, 0) for fault in ONLY_COUNTED)
        listed = ", ".join(f"{count} {fault}" for fault, count in counts.most_common()) or "none"
        print(f"{name:20}{solves[name]:9}{unsolved:17}{sensitive:11}  {listed}")
    print(flush=True)


def print_summary(findings, plan):
    solves, convex = Counter(), Counter()
    for (family, route, is_convex), count in findings.solves.items():
        solves.update({family: count, route: count})
        convex[family] += count * (route == "auto" and is_convex)
    faults = Counter((name, fault) for fault, trial, _ in findings.faults for name in (trial.route, trial.case.family))
    print_table("method", plan.routes, solves, faults)
    print_table("family", plan.families, solves, faults)
    if convex.total() > 0:
        unsolved = Counter(
            trial.case.family
            for fault, trial, is_convex in findings.faults
            if fault == UNSOLVED and trial.route == "auto" and is_convex
        )
        share = f"{unsolved.total()} of {convex.total()} convex problems, or {unsolved.total() / convex.total():.3%}"
        by_family = "".join(f"; {family} {count}" for family, count in unsolved.most_common())
        print(f"{UNSOLVED} from auto: {share}{by_family}", flush=True)


def print_reproducers(findings, most, only, patience):
    """The false claims first, and one of each fault, route and family before a second of any."""
    seen, examples = Counter(), []
    for fault, trial, _ in findings.faults:
        if fault == only or (only is None and fault != SENSITIVE):
            seen[kind := (fault, trial.route, trial.case.family)] += 1
            examples.append(((fault == UNSOLVED, seen[kind], ROUTES.index(trial.route)), fault, trial))
    with Sandbox(patience) as sandbox:
        for _, fault, trial in sorted(examples, key=lambda example: example[0])[:most]:
            trial = shrunk(trial, lambda trial, fault=fault: fault_in(sandbox, trial) == fault)
            print(f"\n# {trial.route}, {trial.case.family}: {fault}\n{script(trial)}", flush=True)


def main(words=None):
    options = parse(words)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    plan = Plan(options.seed, options.size, options.families, options.methods, options.draws)
    findings = survey(plan, -(-options.count // len(COPIES)), options.jobs, options.patience)
    print_summary(findings, plan)
    print_reproducers(findings, options.show, options.only, options.patience)
    return int(any(fault not in ONLY_COUNTED for fault, _, _ in findings.faults))


if __name__ == "__main__":
    raise SystemExit(main())
