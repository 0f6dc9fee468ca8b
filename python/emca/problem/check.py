"""`emca.check`: the checker, behind the validation that a user's arguments need."""

from emca.problem import checker
from emca.problem.instance import Instance, validated
from emca.problem.solution import Solution, as_solution


def check(instance: Instance, solution: Solution) -> checker.Report:
    """Recompute the cost of a solution, and list every constraint that it breaks.

    Parameters
    ----------
    instance : Instance
        The problem.
    solution : Solution or Result
        The plan to judge.

    Returns
    -------
    Report
        It has `ok`, `violations`, `cost`, `capex`, `opex` and `energy_kwh`.
    """
    return checker.check(validated(instance), as_solution(solution))
