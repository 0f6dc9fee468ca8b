"""What the commands print about instances and solutions."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from emca.engines.solvers import TREE
from emca.pipeline.result import Result
from emca.problem.checker import Report, Violation
from emca.problem.instance import Instance, slot_times
from emca.problem.plan import NONE, Plan, describe_changes
from emca.problem.solution import Solution
from emca.problem.wording import counted, listed, money
from emca.study.best_known import best_known
from emca.subproblems.run_log import StageAccount

SummaryRows = list[tuple[str, str]]
# Past the thesis's largest instances, a solver makes next to no headway in minutes.
_MOST_SITES = 500
_MOST_TRAFFIC_POINTS = 150
_MOST_SLOTS_SHOWN = 24


def describe(instance: Instance) -> str:
    drawn = " drawn at random" if instance.traffic_is_drawn else ""
    return (
        f"{len(instance.traffic_points)} traffic points{drawn}, {len(instance.sites)} sites, "
        f"{len(instance.coverage_points)} coverage points, {len(instance.slots)} slots"
    )


def size_advice(instance: Instance) -> str | None:
    sites = len(instance.sites)
    points = len(instance.traffic_points)
    if sites <= _MOST_SITES and points <= _MOST_TRAFFIC_POINTS:
        return None
    return (
        f"the default method does not suit {sites:,} sites and {points:,} traffic points; "
        "solve with --method memetic"
    )


def print_rows(rows: SummaryRows) -> None:
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        print(f"{label:{width}}  {text}")


def print_violations(violations: Sequence[Violation], most: int = 20) -> None:
    print(f"failed: {counted(len(violations), 'violation')}")
    shown: Counter[int] = Counter()
    for violation in violations:
        shown[violation.constraint] += 1
        if shown[violation.constraint] <= most:
            print(f"  {violation}")
    for constraint, count in shown.items():
        if count > most:
            print(f"  and {count - most} more of ({constraint})")


def plan_rows(instance: Instance, solution: Solution, report: Report) -> SummaryRows:
    built = Counter(s.device for s in solution.stations)
    plan = Plan.from_solution(instance, solution)
    names = instance.device_names or [f"of device {k}" for k in instance.devices]
    by_device = ", ".join(
        f"{built[k]} {name}" for k, name in zip(instance.devices, names, strict=True)
    )
    saving = 1 - report.energy_kwh / report.full_power_kwh if report.full_power_kwh else 0
    about_standing = describe_changes(instance, plan, report.energy_kwh)
    is_for_planner = instance.device_names or about_standing
    return [
        ("CAPEX", money(report.capex)),
        ("OPEX", money(report.opex)),
        ("stations", f"{len(solution.stations)}: {by_device}"),
        (
            "energy",
            f"{report.energy_kwh:,.1f} kWh per day, a saving of {saving:.1%} over full power",
        ),
        *about_standing,
        *([("traffic", "drawn at random, and not measured")] if instance.traffic_is_drawn else []),
        *(_day_rows(instance, plan) if is_for_planner else ()),
    ]


def _day_rows(instance: Instance, plan: Plan) -> SummaryRows:
    rows = []
    is_asleep = plan.is_asleep(instance)
    for t, times in enumerate(slot_times(instance)):
        settings = plan.device[plan.sites], plan.level[plan.sites, t]
        load = instance.traffic[plan.server[:, t] != NONE, t].sum()
        capacity = instance.capacity[settings].sum()
        text = (
            f"{instance.epsilon[settings].sum():,.0f} W, load {load:,.0f} of {capacity:,.0f} Mb/s"
        )
        if is_asleep[:, t].any():
            text += f"; asleep: {listed('site', instance.sites, np.flatnonzero(is_asleep[:, t]))}"
        rows.append((times, text))
    return rows if len(rows) <= _MOST_SLOTS_SHOWN else []


def result_rows(instance: Instance, result: Result, reading_seconds: float = 0.0) -> SummaryRows:
    method = result.method
    if result.engine:
        method += f", with {result.solver} {result.solver_version} on the {result.engine} engine"
    rows = [("instance", f"{instance.name}: {describe(instance)}"), ("method", method)]
    if result._facts.failed_solves:
        rows.insert(0, ("FAILED", result.remarks[0]))
    rows.append(("status", _status_text(result)))
    if result.cost is not None:
        rows.append(("cost", money(result.cost)))
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {result.gap:.2%})"
        rows.append(("bound", f"{money(result.bound)}{gap}"))
    if result.cost is not None and not result.model and (known := best_known(result.instance_hash)):
        gap = f"{result.cost / known.cost - 1:+.2%}"
        kind = "proven optimal" if known.proven else "not proven"
        rows.append(("best known", f"{money(known.cost)} ({kind}); this plan is at {gap}"))
    if result.solution is not None and result.report is not None:
        rows += plan_rows(instance, result.solution, result.report)
    steps = [
        ("reading", reading_seconds),
        *((stage.name, stage.seconds) for stage in result.stages),
    ]
    each = ", ".join(f"{name} {seconds:.1f} s" for name, seconds in steps)
    rows.append(("time", f"{reading_seconds + result.seconds:.1f} s: {each}"))
    for stage, counts in zip(result.stages, result.accounts, strict=True):
        if text := _statistics_text(counts, result._facts.clock_is_blameless):
            rows.append((stage.name, text))
    rows += [("note", remark) for remark in result.remarks[bool(result._facts.failed_solves) :]]
    if _was_cut_short(result):
        advice = "--solver tree is often far quicker on the same subproblems"
        rows.append(("note", f"a time limit cut the solver's search short; {advice}"))
    if result.interrupted:
        rows.append(("note", "interrupted: this is the best found until then"))
    return rows


def _status_text(result: Result) -> str:
    if not result.model:
        return result.status + ", checked" * (result.solution is not None)
    status = "no_solution" if result.model.status == "limit" else result.model.status
    return f"{status} for {result.model.file}" + ", checked" * (result.solution is not None)


def print_model_outcome(result: Result) -> None:
    assert result.model is not None
    file, status, objective, bound, violations = result.model
    if objective is None:
        print(f"your model gave no solution: {status}")
        return
    proven = "" if bound is None or status == "optimal" else f", bound {money(bound)}"
    print(f"your model: {status}, objective {money(objective)}{proven}")
    if not violations:
        print(f"{file} accepts the plan, and it still satisfies the thesis's constraints (1)-(11)")
        return
    if result.solution is None:
        print("the result does NOT satisfy the thesis's constraints, and is no plan to keep")
        print_violations(violations, most=3)
        return
    broken = " and ".join(f"({number})" for number in result.model.broken)
    print(f"{file} accepts the plan, which does not keep {broken}: that model drops or changes it")


def _statistics_text(counts: StageAccount, clock_is_blameless: bool) -> str:
    by_status = {
        "screened": counts.screened,
        "proven": counts.proven,
        "left undecided" if clock_is_blameless else "stopped at a limit": counts.stopped,
        "skipped as too large": counts.skipped,
    }
    parts = ", ".join(f"{count:,} {what}" for what, count in by_status.items() if count)
    ending = {None: "", True: "a local optimum", False: "ended before its search was complete"}
    return "; ".join(
        filter(None, [parts and f"subproblems: {parts}", ending[counts.local_optimum]])
    )


def _was_cut_short(result: Result) -> bool:
    if result.interrupted or result.status == "optimal" or TREE in (result.solver or "").split("+"):
        return False
    if result._facts.clock_is_blameless or result.model or result.claim:
        return False
    return any(
        counts.stopped or counts.skipped or (result.solver and counts.local_optimum is False)
        for stage, counts in zip(result.stages, result.accounts, strict=True)
        if stage.name.partition("[")[0]
        != "memetic"  # its search is its own, and the solver only polishes
        if not counts.local_optimum
    )
