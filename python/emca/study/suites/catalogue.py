"""The suites in data/suites/: each problem's name and hash, and the optimum proven by the tree."""

import csv
import logging
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from emca.engines.solvers import TREE, SolverSpec
from emca.errors import EmcaError, InputError
from emca.formats.resources import DATA
from emca.pipeline.outright import run_subproblem
from emca.pipeline.result import Result
from emca.pipeline.supervision import RunOptions
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.problem.solution import Solution
from emca.study.run import subproblem_hash
from emca.study.suites.recipes import stated
from emca.subproblems.kinds import Subproblem, cost_tolerance

SUITES = ("ladder", "subproblems")
FOLDER = DATA / "suites"
_PROOF_SECONDS = 600

log = logging.getLogger("emca")


class SuiteEntry(NamedTuple):
    subproblem: Subproblem
    optimum: float | None  # None if it is proven to have no plan

    @property
    def name(self) -> str:
        return self.subproblem.instance.name

    def fault(self, solution: Solution) -> str | None:
        """Return what a solution of the problem's instance breaks of the problem itself."""
        subproblem = self.subproblem
        plan = Plan.from_solution(subproblem.instance, solution)
        if not subproblem.allows(plan):
            return f"its stations break (12)-(17), as {self.name} has them"
        if subproblem.cutoff is not None and plan.cost(
            subproblem.instance
        ) > subproblem.cutoff + cost_tolerance(subproblem.cutoff):
            return f"it breaks (18) of {self.name}, which allows a cost of {subproblem.cutoff:.12g}"
        return None


def suite_problem_of(instance: Instance) -> SuiteEntry | None:
    """Return the problem that has this name and these data, as after a suite's export."""
    rows = (row for suite in SUITES for row in stored_rows(suite))
    problem = next((_problem(row) for row in rows if row["problem"] == instance.name), None)
    is_same = problem and problem.subproblem.instance.fingerprint == instance.fingerprint
    return problem if is_same else None


def load(suite: str, only: Sequence[str] = ()) -> list[SuiteEntry]:
    """Regenerate a suite, or those of its problems whose names match a pattern such as `area-*`."""
    rows = stored_rows(suite)
    for pattern in only:
        if not any(fnmatchcase(row["problem"], pattern) for row in rows):
            cause = f"no problem of the suite {suite} is named like {pattern!r}"
            raise InputError(f"{cause}; the first is {rows[0]['problem']}")
    chosen = (row for row in rows if any(fnmatchcase(row["problem"], p) for p in only or "*"))
    return list(map(_problem, chosen))


def stored_rows(suite: str) -> list[dict[str, str]]:
    if suite not in SUITES:
        raise InputError(f"there is no suite {suite!r}; choose from {', '.join(SUITES)}")
    with open(FOLDER / f"{suite}.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def proven_optimum(subproblem: Subproblem) -> float | None:
    return solved(subproblem).cost


def solved(subproblem: Subproblem) -> Result:
    options = RunOptions(SolverSpec(TREE), time_limit=_PROOF_SECONDS, jobs=1)
    result = run_subproblem(subproblem, options)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.status not in ("optimal", "infeasible"):
        raise EmcaError(f"the tree did not settle {result.instance} in {_PROOF_SECONDS} s")
    return result


def _problem(row: dict[str, str]) -> SuiteEntry:
    subproblem = stated(row["problem"])
    if subproblem_hash(subproblem) != row["hash"]:  # as after an edit to a preset
        log.warning("%s is not the published problem; its optimum is proven anew", row["problem"])
        return SuiteEntry(subproblem, proven_optimum(subproblem))
    return SuiteEntry(subproblem, None if row["optimum"] == "infeasible" else float(row["optimum"]))
