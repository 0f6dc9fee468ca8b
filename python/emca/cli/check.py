import argparse
import glob
import math
import os
from collections import Counter
from collections.abc import Sequence

from emca.cli.arguments import DONE, FAILED, examples
from emca.cli.summary import plan_rows, print_rows, print_violations
from emca.errors import counted, money
from emca.formats.dat_reader import read
from emca.problem.checker import check
from emca.problem.instance import Instance
from emca.saving import require_writable, write_atomically
from emca.saving.kinds import FileKind
from emca.study.marking import (
    COLUMNS,
    BestCost,
    Mark,
    Submission,
    exact_reference,
    marks_csv,
    marks_of,
    read_submission,
    read_submissions,
)
from emca.study.suites.catalogue import SuiteEntry, suite_problem_of


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="FILE.dat")
    kinds = "emca's own, or MIPLIB's, HiGHS's, SCIP's, CBC's or Gurobi's for the exported model"
    add("solutions", nargs="+", metavar="SOLUTION", help=kinds)
    add("--reference", choices=["exact"], help="prove the optimum, and give each plan's gap")
    add(
        "--reference-limit",
        type=float,
        default=600,
        metavar="SECONDS",
        help="of that proof (default 600)",
    )
    add("-o", "--output", metavar="MARKS.csv", help="write a row for each file")
    examples(
        parser,
        "emca check a.dat a.json",
        "emca check a.dat a.sol",
        "emca check a.dat plans/*.json --reference exact -o marks.csv",
    )


def run(options: argparse.Namespace) -> int:
    paths = [path for word in options.solutions for path in _matching(word)]
    if options.output:
        require_writable(options.output, options.instance, *paths, kind=FileKind.MARKS)
    instance = read(options.instance)
    problem = suite_problem_of(instance)
    is_table = len(paths) > 1 or options.output
    if is_table:
        submissions = read_submissions(instance, paths, problem)
    else:
        submissions = [read_submission(instance, paths[0], problem)]
    reference = None
    if problem:
        reference = BestCost(math.inf if problem.optimum is None else problem.optimum, True)
    elif options.reference:
        reference = exact_reference(instance, submissions, options.reference_limit)
    marks = marks_of(submissions, reference)
    if options.output:
        write_atomically(options.output, marks_csv(marks))
    if is_table:
        _print_table(marks, reference)
    else:
        _print_one(instance, problem, submissions[0], marks[0], reference)
    _print_open_claims(marks, reference)
    if options.output:
        print(f"wrote {options.output}")
    is_refuted = options.reference and any(mark.has_false_claim for mark in marks)
    return DONE if all(mark.passes for mark in marks) and not is_refuted else FAILED


def _matching(word: str) -> list[str]:
    """Return the files that a pattern names, since the shells of Windows leave it as it is."""
    return [word] if os.path.exists(word) else sorted(glob.glob(word)) or [word]


def _print_one(
    instance: Instance,
    problem: SuiteEntry | None,
    submission: Submission,
    mark: Mark,
    reference: BestCost | None,
) -> None:
    solution, violations, verdict = submission.answer
    if mark.status == "infeasible":
        print(f"ok: {instance.name} has no plan, as {mark.file} says")
    elif solution is None:
        said = "says that there is no plan" if verdict == "infeasible" else None
        print(f"failed: {mark.file} {said or 'records a run that found no solution'}")
        if reference:
            print(_about(reference, instance.name))
    elif violations:
        print_violations(violations)
    elif submission.fault:
        print(f"failed: the solution satisfies (1)-(11), but {submission.fault}")
    else:
        report = check(instance, solution)
        also = f", and {problem.name}" if problem else ""
        verdict_line = f"the solution satisfies (1)-(11){also}"
        if mark.has_false_claim:
            print(f"not optimal: {verdict_line}; {mark.fault}")
        else:
            print(f"ok: {verdict_line}")
        rows = [("cost", money(report.cost)), *plan_rows(instance, solution, report)]
        if reference:
            label = "optimum" if reference.is_proven else "best found"
            rows.insert(1, (label, f"{money(reference.cost)}; this plan is at {mark.gap:+.2f}%"))
        print_rows(rows)
    if submission.is_for_other_data:
        print(f"note: {mark.file} was made for other data: another instance, or before an edit")


def _print_table(marks: Sequence[Mark], reference: BestCost | None) -> None:
    rows: list[Sequence[str]] = [COLUMNS]
    for mark in marks:
        cost = "" if mark.cost is None else money(mark.cost)
        gap = "" if mark.gap is None else f"{mark.gap:.2f}%"
        rows.append((mark.file, mark.status, cost, gap, mark.fault))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, "<<>><", widths, strict=True)
        print("  ".join(f"{text:{side}{width}}" for text, side, width in cells).rstrip())
    counts = Counter(mark.status for mark in marks).most_common()
    print(f"{counted(len(marks), 'file')}: {', '.join(f'{n} {status}' for status, n in counts)}")
    if reference:
        print(_about(reference, "the instance"))


def _about(reference: BestCost, name: str) -> str:
    if math.isinf(reference.cost):
        return f"{name} has no plan" if reference.is_proven else "exact found no plan in its time"
    if reference.is_proven:
        return f"the optimum of {name} is {money(reference.cost)}"
    return (
        f"no optimum was proven: the cheapest plan found costs {money(reference.cost)}, "
        "and the true gaps may be larger"
    )


def _print_open_claims(marks: Sequence[Mark], reference: BestCost | None) -> None:
    if reference:
        outcome = "exact could not settle that within --reference-limit"
    else:
        outcome = "check has not tested that; --reference exact does"
    for mark in marks:
        if mark.has_open_claim:
            claim = "there is no plan" if mark.cost is None else "its plan is optimal"
            print(f"note: {mark.file} says that {claim}, and {outcome}")
