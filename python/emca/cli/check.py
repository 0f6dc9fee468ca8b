import argparse

from emca.cli.arguments import DONE, FAILED, examples
from emca.cli.summary import plan_rows, print_rows, print_violations
from emca.errors import money
from emca.exporting.outside_answer import OutsideAnswer, read_answer
from emca.formats.dat_reader import read
from emca.formats.files import read_text
from emca.formats.solution_json import parse_json, parse_solution, read_json
from emca.problem.checker import check
from emca.problem.instance import Instance
from emca.study.suites.catalogue import suite_problem_of


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="FILE.dat")
    kinds = "emca's own, or MIPLIB's, HiGHS's, SCIP's, CBC's or Gurobi's for the exported model"
    parser.add_argument("solution", metavar="SOLUTION", help=kinds)
    examples(parser, "emca check a.dat a.json", "emca check a.dat a.sol")


def run(options: argparse.Namespace) -> int:
    instance = read(options.instance)
    path = options.solution
    solution, violations, verdict = _read_answer(instance, path)
    problem = suite_problem_of(instance)
    if solution is None:
        if verdict == "infeasible" and problem and problem.optimum is None:
            print(f"ok: {problem.name} has no plan, as {path} says")
            return DONE
        said = "says that there is no plan" if verdict == "infeasible" else None
        print(f"failed: {path} {said or 'records a run that found no solution'}")
        if problem and problem.optimum is not None:
            print(f"the optimum of {problem.name} is {money(problem.optimum)}")
        return FAILED
    if violations:
        print_violations(violations)
        return FAILED
    if problem and (fault := problem.fault(solution)):
        print(f"failed: the solution satisfies (1)-(11), but {fault}")
        return FAILED
    report = check(instance, solution)
    also = f", and {problem.name}" if problem else ""
    print(f"ok: the solution satisfies (1)-(11){also}")
    rows = [("cost", money(report.cost)), *plan_rows(instance, solution, report)]
    if problem and problem.optimum:
        gap = report.cost / problem.optimum - 1
        rows.insert(1, ("optimum", f"{money(problem.optimum)}; this plan is at {gap:+.2%}"))
    print_rows(rows)
    return DONE


def _read_answer(instance: Instance, path: str) -> OutsideAnswer:
    if path.lower().endswith(".json"):
        document = read_json(path)
    elif (text := read_text(path)).lstrip().startswith("{"):
        document = parse_json(text, path)
    else:
        return read_answer(instance, text, path)
    solution = parse_solution(document, path)
    return OutsideAnswer(solution, check(instance, solution).violations if solution else (), None)
