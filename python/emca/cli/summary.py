"""What the commands print: the log and the progress while they work, and a summary at the end."""

import logging
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from emca.engines.solvers import TREE
from emca.errors import counted, listed, money
from emca.pipeline.result import Result
from emca.problem.checker import Report, Violation
from emca.problem.instance import Instance, slot_times
from emca.problem.plan import NONE, Plan, describe_changes
from emca.problem.solution import Solution
from emca.study.best_known import best_known
from emca.subproblems.run_log import StageAccount, TracePoint

SummaryRows = list[tuple[str, str]]
# Past the thesis's largest instances, a solver makes next to no headway in minutes.
_MOST_SITES = 500
_MOST_TRAFFIC_POINTS = 150
_MOST_SLOTS_SHOWN = 24
_QUIET_SECONDS = 10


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
    remarks = list(result.remarks)
    if result._facts.failed_solves:
        rows.insert(0, ("FAILED", remarks.pop(0)))
    rows.append(("status", _status_text(result)))
    if result.model and result.model.objective is not None:
        bound = None if result.model.status == "optimal" else result.model.bound
        proven = "" if bound is None else f", bound {money(bound)}"
        rows.append(("objective", f"{money(result.model.objective)}{proven}"))
    elif result.model and result.model.bound is not None:
        rows.append(("bound", money(result.model.bound)))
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
    for stage, account in zip(result.stages, result.accounts, strict=True):
        if text := _account_text(account, result._facts.clock_is_blameless):
            rows.append((stage.name, text))
    rows += [("note", remark) for remark in remarks]
    if _was_cut_short(result):
        advice = "--solver tree is often far quicker on the same subproblems"
        rows.append(("note", f"a time limit cut the solver's search short; {advice}"))
    if result.interrupted:
        rows.append(("note", "interrupted: this is the best found until then"))
    return rows


def _status_text(result: Result) -> str:
    status: str = result.status
    if result.model:
        status = "no_solution" if result.model.status == "limit" else result.model.status
        status += f" for {result.model.file}"
    return status if result.solution is None else f"{status}, checked"


def print_model_outcome(result: Result) -> None:
    """Say how the plan that a user's model accepts stands to the thesis's constraints."""
    assert result.model is not None
    file, _, objective, _, violations = result.model
    if objective is None:
        return
    if not violations:
        print(f"{file} accepts the plan, and it still satisfies the thesis's constraints (1)-(11)")
        return
    if result.solution is None:
        print("the result does NOT satisfy the thesis's constraints, and is no plan to keep")
        print_violations(violations, most=3)
        return
    broken = " and ".join(f"({number})" for number in result.model.broken)
    print(f"{file} accepts the plan, which does not keep {broken}: that model drops or changes it")


def _account_text(account: StageAccount, clock_is_blameless: bool) -> str:
    by_status = {
        "screened": account.screened,
        "proven": account.proven,
        "left undecided" if clock_is_blameless else "stopped at a limit": account.stopped,
        "skipped as too large": account.skipped,
    }
    parts = ", ".join(f"{count:,} {what}" for what, count in by_status.items() if count)
    ending = {None: "", True: "a local optimum", False: "ended before its search was complete"}
    return "; ".join(
        filter(None, [parts and f"subproblems: {parts}", ending[account.local_optimum]])
    )


def _was_cut_short(result: Result) -> bool:
    if result.interrupted or result.status == "optimal" or TREE in (result.solver or "").split("+"):
        return False
    if result._facts.clock_is_blameless or result.model or result.claim:
        return False
    return any(
        account.was_cut_short or (result.solver and account.local_optimum is False)
        for stage, account in zip(result.stages, result.accounts, strict=True)
        # The search of memetic is its own, and the solver only polishes.
        if stage.name.partition("[")[0] != "memetic" and not account.local_optimum
    )


def _show(line: str) -> None:
    with suppress(OSError):  # the terminal may be closed, and the run must still save its plan
        print(line, file=sys.stderr, flush=True)


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "progress"):  # of one stage, among a command's many runs
            return
        warning = "warning: " if record.levelno >= logging.WARNING else ""
        _show(f"{warning}{record.getMessage()}")


class _Progress(_Lines):
    def __init__(self, deadline: float) -> None:
        super().__init__(logging.INFO)
        self.deadline = deadline
        self.printed_at = 0.0
        self.latest = self.printed = TracePoint(0, "reading", None, None)

    def emit(self, record: logging.LogRecord) -> None:
        if not hasattr(record, "progress"):
            super().emit(record)
            return
        self.latest = record.progress
        if not sys.stderr.isatty():
            self.print_if_due()

    def line(self) -> str:
        _, stage, cost, bound = self.latest
        best = "no solution yet" if cost is None else f"best {money(cost)}"
        proven = "" if bound is None else f", bound {money(bound)}"
        return f"{stage}: {best}{proven}, {max(0, self.deadline - time.monotonic()):.0f} s left"

    def print_if_due(self) -> None:
        silence = time.monotonic() - self.printed_at
        patience = _QUIET_SECONDS if self.latest == self.printed else 1
        if silence > patience or self.latest.stage != self.printed.stage:
            self.printed = self.latest
            self.printed_at = time.monotonic()
            _show(self.line())


@contextmanager
def showing_log(handler: logging.Handler | None = None) -> Iterator[None]:
    log = logging.getLogger("emca")
    handler = handler or _Lines()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def showing_progress(deadline: float, quiet: bool) -> Iterator[None]:
    if quiet:
        yield
        return
    progress = _Progress(deadline)
    finished = threading.Event()

    def tick() -> None:
        while not finished.wait(0.5):
            progress.print_if_due()

    with ExitStack() as stack:
        stack.enter_context(showing_log(progress))
        stack.callback(finished.set)
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True)
            stack.enter_context(Live(console=console, transient=True, get_renderable=progress.line))
        else:
            threading.Thread(target=tick, daemon=True).start()
        yield
