"""Judging files that claim to hold plans: one user's, or those of a whole class."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from emca.engines.solvers import TREE
from emca.errors import InputError, money
from emca.exporting.outside_answer import OutsideAnswer, read_answer
from emca.formats.csv_text import csv_text
from emca.formats.files import read_text
from emca.formats.solution_json import parse_json, parse_solution, read_json
from emca.problem.check import completed
from emca.problem.checker import check
from emca.problem.instance import Instance
from emca.study.suites.catalogue import SuiteEntry
from emca.subproblems.kinds import cost_tolerance

COLUMNS = "file", "status", "cost", "gap", "fault"
_LONGEST_FAULT = 300


@dataclass(frozen=True)
class Submission:
    """What a file holds, and what the checker says of it."""

    file: str
    answer: OutsideAnswer
    cost: float | None = None  # the checker's, of a plan that passes
    fault: str | None = None  # the first
    is_readable: bool = True
    is_for_other_data: bool = False

    @property
    def claim(self) -> str | None:
        """Return "optimal" or "infeasible", if the file says that of this instance."""
        verdict = self.answer.verdict
        return None if self.is_for_other_data or verdict == "none" else verdict


class BestCost(NamedTuple):
    cost: float  # of the cheapest plan known, and infinite if none is
    is_proven: bool


class Mark(NamedTuple):
    file: str
    status: str  # optimal, feasible, infeasible, no_solution, failed or unreadable
    cost: float | None
    gap: float | None  # in percent
    fault: str
    has_false_claim: bool
    has_open_claim: bool  # which was neither proven nor refuted

    @property
    def passes(self) -> bool:
        return self.status in ("optimal", "feasible", "infeasible")


def read_submission(instance: Instance, path: str, problem: SuiteEntry | None) -> Submission:
    """Return the checked content of a solution file, which may be emca's or a solver's."""
    if path.lower().endswith(".json"):
        document = read_json(path)
    elif (text := read_text(path)).lstrip().startswith("{"):
        document = parse_json(text, path)
    else:
        return _checked(instance, path, read_answer(instance, text, path), problem)
    solution = parse_solution(document, path)
    if solution:
        solution = completed(instance, solution)
    violations = check(instance, solution).violations if solution else ()
    status = document.get("status")
    verdict = status if status in ("optimal", "infeasible") else None
    stated_hash = document.get("instance_hash")
    is_other = stated_hash is not None and stated_hash != instance.fingerprint
    answer = OutsideAnswer(solution, violations, verdict)
    return _checked(instance, path, answer, problem, is_other)


def _checked(
    instance: Instance,
    path: str,
    answer: OutsideAnswer,
    problem: SuiteEntry | None,
    is_for_other_data: bool = False,
) -> Submission:
    cost = None
    fault = None
    if answer.violations:
        fault = str(answer.violations[0])
    elif answer.solution:
        fault = problem.fault(answer.solution) if problem else None
        cost = None if fault else check(instance, answer.solution).cost
    return Submission(path, answer, cost, fault, is_for_other_data=is_for_other_data)


def read_submissions(
    instance: Instance, paths: Sequence[str], problem: SuiteEntry | None
) -> list[Submission]:
    """Return one for each file, even for a file that cannot be read."""
    submissions = []
    for path in paths:
        try:
            submissions.append(read_submission(instance, path, problem))
        except InputError as error:
            cause = f"line {error.line}: {error.cause}" if error.line else error.cause
            nothing = OutsideAnswer(None, (), None)
            submissions.append(Submission(path, nothing, fault=cause, is_readable=False))
    return submissions


def exact_reference(
    instance: Instance, submissions: Sequence[Submission], seconds: float
) -> BestCost:
    """Return the optimum if `exact` proves it in time, and otherwise the least cost known."""
    from emca.pipeline.run import solve  # slow to import, and a plain check needs no method

    result = solve(instance, "exact", solver=TREE, time_limit=seconds)
    if result.interrupted:
        raise KeyboardInterrupt
    found = math.inf if result.cost is None else result.cost
    least = _least_cost(submissions)
    if least + cost_tolerance(least) < found:
        return BestCost(least, False)
    return BestCost(found, result.status in ("optimal", "infeasible"))


def _least_cost(submissions: Sequence[Submission]) -> float:
    return min((one.cost for one in submissions if one.cost is not None), default=math.inf)


def marks_of(submissions: Sequence[Submission], reference: BestCost | None) -> list[Mark]:
    """Return the marks. A cheaper plan in one file refutes a claim in another."""
    best = reference or BestCost(_least_cost(submissions), False)
    return [_mark(one, best, has_gap=reference is not None) for one in submissions]


def _mark(submission: Submission, best: BestCost, has_gap: bool) -> Mark:
    cost = submission.cost
    faults = ["it was made for other data"] if submission.is_for_other_data else []
    gap = None
    is_claiming = False
    is_beaten = False
    if submission.fault:
        status = "failed" if submission.is_readable else "unreadable"
        faults.append(submission.fault)
    elif cost is None:
        is_claiming = submission.claim == "infeasible"
        is_beaten = math.isfinite(best.cost)
        is_right = is_claiming and best.is_proven and not is_beaten
        status = "infeasible" if is_right else "no_solution"
    else:
        is_claiming = submission.claim == "optimal"
        is_beaten = cost > best.cost + cost_tolerance(best.cost)
        status = "optimal" if best.is_proven and not is_beaten else "feasible"
        if has_gap:
            gap = _percent_above(cost, best.cost) if is_beaten else 0.0
    is_false = is_claiming and is_beaten
    if is_false:
        faults.append(f'it says "{submission.claim}", but a plan costs {money(best.cost)}')
    is_open = is_claiming and not (is_false or best.is_proven)
    # A fault quotes the file's own ids, which may be long or hold line breaks.
    fault = " ".join("; ".join(faults)[:_LONGEST_FAULT].split())
    return Mark(submission.file, status, cost, gap, fault, is_false, is_open)


def _percent_above(cost: float, least: float) -> float:
    return round(100 * (cost / least - 1), 6) if least else math.inf


def marks_csv(marks: Sequence[Mark]) -> bytes:
    rows = (mark[: len(COLUMNS)] for mark in marks)
    return csv_text(COLUMNS, rows).encode(errors="backslashreplace")
