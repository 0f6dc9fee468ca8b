"""`emca.check`: the checker, behind the validation that a user's arguments need."""

from dataclasses import replace

from emca.problem import checker
from emca.problem.assignment import assign_despite_faults
from emca.problem.instance import Instance, validated
from emca.problem.plan import Plan
from emca.problem.solution import Solution, as_solution


def check(instance: Instance, solution: Solution) -> checker.Report:
    """Recompute the cost of a solution, and list every constraint that it breaks.

    Parameters
    ----------
    instance : Instance
        The problem.
    solution : Solution or Result
        The plan to judge. It may name its devices, and may leave its assignment empty.

    Returns
    -------
    Report
        It has `ok`, `violations`, `cost`, `capex`, `opex` and `energy_kwh`.
    """
    instance = validated(instance)
    return checker.check(instance, completed(instance, as_solution(solution)))


def completed(instance: Instance, solution: Solution) -> Solution:
    """Return the solution with ids for its devices' names, and an assignment if it has none."""
    ids = dict(zip(instance.device_names or (), instance.devices, strict=False))
    ids |= {device: device for device in instance.devices}
    stations = tuple(
        replace(station, device=ids.get(station.device, station.device))
        for station in solution.stations
    )
    if solution.assignment:
        return replace(solution, stations=stations)
    sites = set(instance.sites)
    levels = range(1, instance.shape[2] + 1)
    # The checker names the others.
    usable = tuple(
        station
        for station in stations
        if station.site in sites
        and station.device in instance.devices
        and all(station.levels.get(slot) in levels for slot in instance.slots)
    )
    plan = Plan.from_solution(instance, Solution(usable, {}))
    assign_despite_faults(instance, plan)
    return Solution(stations, plan.to_solution(instance).assignment, solution.cost)
