"""The frame of every run: its engine and its clock, Ctrl-C, and the result that it ends with."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib.metadata import version

from emca.engines.engine import Engine
from emca.engines.overrun import Overrun
from emca.engines.solvers import TREE
from emca.pipeline.interrupts import deferring_interrupts
from emca.pipeline.options import RunOptions
from emca.problem.checker import check
from emca.problem.instance import Instance
from emca.runs.context import Context
from emca.runs.incumbent import Incumbent
from emca.runs.result import Findings, Result, Status
from emca.subproblems.model_incumbent import ModelIncumbent
from emca.system import available_cores

_POLL_SECONDS = 0.05


@contextmanager
def running(
    instance: Instance, options: RunOptions, seconds_used: float = 0.0, warm_up: bool = False
) -> Iterator[Context]:
    """`seconds_used` of the limit are gone already. A warm-up comes before the clock starts."""
    solver, limit = options.solver, options.time_limit
    on_log = _show_log if options.shows_log else None
    with nullcontext() if solver.is_tree else Engine(options.engine, solver, on_log) as engine:
        if engine and warm_up:
            engine.warm_up()
        began, model = time.monotonic(), options.model
        incumbent = ModelIncumbent(instance, began, model) if model else Incumbent(instance, began)
        deadline = incumbent.began + max(0.001, limit - seconds_used)
        # The logs of several solves at once would mix.
        jobs = options.jobs or (1 if options.shows_log else available_cores())
        jobs = min(jobs, 4 * available_cores())
        context = Context(
            engine,
            incumbent,
            options.settings,
            limit,
            deadline,
            jobs,
            seed=options.seed,
            model=model,
        )
        if isinstance(incumbent, ModelIncumbent):
            incumbent.context = context
        yield context


def _show_log(text: str) -> None:
    with suppress(OSError):  # the terminal may be closed, and the run must still save its plan
        print(text, end="", file=sys.stderr, flush=True)


def supervise(work: Callable[[], None], context: Context) -> bool:
    """Work in a thread, so that the clock and Ctrl-C hold whatever it is doing.

    Return whether it was interrupted.
    """
    failures: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            work()
        except MemoryError:
            context.incumbent.remark("the memory ran out; this is the best found until then")
        except BaseException as error:
            failures.append(error)
        finally:
            done.set()

    latest = time.monotonic() + context.seconds_left + Overrun.RUN.allowance(context.time_limit)
    with deferring_interrupts() as interrupt:
        try:
            threading.Thread(target=guarded, daemon=True).start()
            while not interrupt.has_come and (left := latest - time.monotonic()) > 0:
                if done.wait(min(left, _POLL_SECONDS)):
                    break
        except KeyboardInterrupt:  # from a handler of the caller's own
            interrupt.has_come = True
        context.cancel.set()
        if context.engine:
            context.engine.close()
        done.wait(0.3)
    if failures:
        raise failures[0]
    return interrupt.has_come


def result_of(instance: Instance, method: str, context: Context, interrupted: bool) -> Result:
    incumbent, engine = context.incumbent, context.engine
    if incumbent.best is None and incumbent.fallback and incumbent.offer(incumbent.fallback):
        incumbent.remark("the method found no solution in time; this one is the greedy's")
    best, bound, remarks = incumbent.best, incumbent.bound, list(incumbent.remarks)
    solution = None if best is None else best.to_solution(instance)
    report = None if solution is None else check(instance, solution)
    cost = None if solution is None else solution.cost
    status: Status = "no_solution"
    if cost is not None:
        status = "optimal" if bound == incumbent.cost else "feasible"
    elif incumbent.infeasible_because:
        status, bound, remarks = "infeasible", None, [incumbent.infeasible_because]
    claim = None if status in ("optimal", "infeasible") else incumbent.claim
    if incumbent.claim and (claim or incumbent.claim.refuted_by):
        claim = incumbent.claim
        remarks.insert(0, claim.remark(context.solver, context.why_unproven or ""))
    if (
        context.why_unproven
        and any(counts.proven for _, counts in incumbent.stages)
        and not (claim or incumbent.met_users_cutoff)
    ):
        why = context.why_unproven
        remarks.append(f"proven subproblems and local optima are {context.solver}'s claims; {why}")
    solves, failed = incumbent.solves, incumbent.solves["failed"]
    if failed:
        count = f"{failed} of {solves.total()} solves"
        remarks.insert(0, f"{context.solver} failed in {count}: {incumbent.first_failure}")
    if model := incumbent.outcome(status, bound):
        # What was proven holds for that model, and says nothing of the thesis's problem.
        status, bound = "no_solution" if cost is None else "feasible", None
    at_full_power = None
    if incumbent.instance is not instance:
        at_full_power = status
        # What was proven holds for full power only, not for the instance.
        if status in ("optimal", "infeasible"):
            remarks.append(f"proven {status} with every station at full power")
        status, bound, claim = "no_solution" if cost is None else "feasible", None, None
    used = dict(engine.used) if engine else {}
    if incumbent.tree_has_run:
        used["built-in", TREE] = version("emca")
    return Result(
        status=status,
        cost=cost,
        bound=bound,
        solution=solution,
        report=report,
        instance=instance.name,
        instance_hash=instance.fingerprint,
        method=method,
        engine="+".join(dict.fromkeys(name for name, _ in used)) or None,
        solver="+".join(dict.fromkeys(name for _, name in used)) or None,
        solver_version="+".join(used.values()) or None,
        seed=int(context.seed),
        seconds=time.monotonic() - incumbent.began,
        translate_seconds=incumbent.translate_seconds,
        solve_seconds=incumbent.solve_seconds,
        stages=tuple(stage for stage, _ in incumbent.stages),
        accounts=tuple(statistics for _, statistics in incumbent.stages),
        remarks=tuple(remarks),
        interrupted=interrupted,
        _trace=tuple(incumbent.trace),
        _findings=Findings(
            incumbent.solver_has_crashed,
            incumbent.refuted_bound,
            at_full_power,
            failed,
            solver_never_worked=0 < failed == solves.total(),
            clock_is_blameless=incumbent.clock_is_blameless,
        ),
        claim=claim,
        model=model,
        _stage_error=incumbent.stage_error,
        _stage_was_refused=incumbent.stage_was_refused,
    )
