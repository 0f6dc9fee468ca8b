"""The frame of every run: its options, its answerer, its clock, Ctrl-C and its result."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from numbers import Integral, Real

from emca.engines.engine import Engine, require_engine
from emca.engines.solvers import TREE, SolverSpec
from emca.engines.workers import Overrun
from emca.errors import InputError
from emca.modelling.user_model import UserModel
from emca.pipeline.result import Result, RunFacts
from emca.problem.checker import check
from emca.problem.instance import Instance
from emca.subproblems.claims import SolverClaim
from emca.subproblems.context import Answerer, Context
from emca.subproblems.incumbent import Incumbent, Status
from emca.subproblems.on_milp.answerer import MilpAnswerer
from emca.subproblems.on_user_model.answerer import UserModelAnswerer
from emca.subproblems.on_user_model.incumbent import ModelIncumbent
from emca.subproblems.on_user_model.restriction import RestrictionAnswerer
from emca.subproblems.run_log import RunLog
from emca.subproblems.settings import Settings
from emca.system import STOP_SIGNALS, available_cores

_POLL_SECONDS = 0.05
TREE_READS_NO_MODELS = "the solver tree has (1)-(18) built in and does not read .mod files"


@dataclass(frozen=True)
class RunOptions:
    solver: SolverSpec
    engine: str = "auto"
    time_limit: float = 60.0
    jobs: int | None = None
    seed: int = 0
    settings: Settings = field(default_factory=Settings)
    model: UserModel | None = None  # in the place of emca.mod
    shows_log: bool = False  # the solver's own

    def __post_init__(self) -> None:
        require_valid_limits(self.time_limit, self.jobs, self.seed)
        require_engine(self.engine)
        if self.solver.is_tree and self.engine == "ampl":
            raise InputError(f"{TREE_READS_NO_MODELS}, so it does not run on --engine ampl")
        if self.solver.is_tree and self.model:
            cause = f"{TREE_READS_NO_MODELS}; choose a MILP solver, such as highs"
            raise InputError(f"it is an edited model, and {cause}", self.model.source.name)
        if self.solver.is_tree and self.shows_log:
            raise InputError("the solver tree writes no log; --log is for a MILP solver")
        if self.solver.is_users and self.engine == "ampl":
            raise InputError(f"{self.solver.name} is no AMPL solver, so it needs --engine embedded")


def require_valid_limits(time_limit: float, jobs: int | None, seed: int) -> None:
    if not isinstance(time_limit, Real) or not 0 < time_limit < 1e9:
        allowed = "a positive number of seconds, below 1e9"
        raise InputError(f"the time limit must be {allowed}, not {time_limit}")
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"the number of jobs must be at least 1, not {jobs}")
    if not isinstance(seed, Integral) or not 0 <= seed < 2**31:
        raise InputError(f"the seed must be a whole number from 0 to 2^31 - 1, not {seed}")


@contextmanager
def running(
    instance: Instance, options: RunOptions, seconds_used: float = 0.0, warm_up: bool = False
) -> Iterator[Context]:
    """Yield the context of a run. This is the one place where its answerer is chosen.

    `seconds_used` of the limit are gone already. A warm-up comes before the clock starts.
    """
    if options.solver.is_tree:
        from emca.subproblems.on_tree import TreeAnswerer  # no other run loads the tree

        yield _context(instance, TreeAnswerer(), options, seconds_used)
        return
    on_log = _show_log if options.shows_log else None
    with Engine(options.engine, options.solver, on_log) as engine:
        if warm_up:
            engine.warm_up()
        milp = MilpAnswerer(engine)
        context = _context(instance, milp, options, seconds_used)
        if options.model:
            incumbent = ModelIncumbent(instance, options.model, pricing=context)
            answerer = RestrictionAnswerer if options.model.keeps_all else UserModelAnswerer
            context = replace(context, answerer=answerer(milp, incumbent), incumbent=incumbent)
        yield context


def _context(
    instance: Instance, answerer: Answerer, options: RunOptions, seconds_used: float
) -> Context:
    log = RunLog()
    # The logs of several solves at once would mix.
    jobs = options.jobs or (1 if options.shows_log else available_cores())
    return Context(
        answerer,
        Incumbent(instance, log),
        log,
        options.settings,
        options.time_limit,
        deadline=log.began + max(0.001, options.time_limit - seconds_used),
        jobs=min(jobs, 4 * available_cores()),
        seed=options.seed,
    )


def _show_log(text: str) -> None:
    with suppress(OSError):  # the terminal may be closed, and the run must still save its plan
        print(text, end="", file=sys.stderr, flush=True)


class Interrupt:
    """Ctrl-C as a flag, so that a second one cannot strike while the best plan is being saved."""

    has_come = False

    def __call__(self, *_: object) -> None:
        self.has_come = True


@contextmanager
def deferring_interrupts() -> Iterator[Interrupt]:
    """Each signal that would raise KeyboardInterrupt sets the flag instead. Blocks may nest."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS if is_main}
    interrupt = next((one for one in handlers.values() if isinstance(one, Interrupt)), Interrupt())
    taken = [number for number, one in handlers.items() if one is signal.default_int_handler]
    for number in taken:
        signal.signal(number, interrupt)
    try:
        yield interrupt
    finally:
        for number in taken:
            signal.signal(number, signal.default_int_handler)


def supervise(work: Callable[[], None], context: Context) -> bool:
    """Return whether the work was interrupted.

    It runs in a thread, so that the clock and Ctrl-C hold whatever it is doing.
    """
    failures: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            work()
        except MemoryError:
            context.log.remark("the memory ran out; this is the best found until then")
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
        if engine := context.answerer.engine:
            engine.close()
        done.wait(0.3)
    if failures:
        raise failures[0]
    return interrupt.has_come


def result_of(instance: Instance, method: str, context: Context, interrupted: bool) -> Result:
    """Return what the run has found and proven, as it stands in the incumbent and the log."""
    incumbent = context.incumbent
    log = context.log
    if incumbent.fall_back():
        log.remark("the method found no solution in time; this one is the greedy's")
    best = incumbent.best
    bound = incumbent.bound
    remarks = list(log.remarks)
    solution = None if best is None else best.to_solution(instance)
    report = None if solution is None else check(instance, solution)
    cost = None if solution is None else solution.cost
    unproven: Status = "no_solution" if cost is None else "feasible"
    status = unproven
    if cost is not None and bound == incumbent.cost:
        status = "optimal"
    elif cost is None and incumbent.infeasible_because:
        status = "infeasible"
        bound = None
        remarks = [incumbent.infeasible_because]
    claim = incumbent.claim
    if claim and status != unproven and not claim.refuted_by:
        claim = None
    remarks = _with_remarks_on_solver(remarks, claim, context)
    model = incumbent.outcome(status, bound) if isinstance(incumbent, ModelIncumbent) else None
    at_full_power = None if incumbent.instance is instance else status
    if at_full_power:
        claim = None
        if status != unproven:
            remarks.append(f"proven {status} with every station at full power")
    if model or at_full_power:
        # What was proven holds for that model or that power, and not for the thesis's problem.
        status = unproven
        bound = None
    engine = context.answerer.engine
    used = dict(engine.used) if engine else {}
    if log.tree_has_run:
        used["built-in", TREE] = version("emca")
    failed = log.solves["failed"]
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
        seconds=time.monotonic() - log.began,
        translate_seconds=log.translate_seconds,
        solve_seconds=log.solve_seconds,
        nodes=log.nodes,
        iterations=log.iterations,
        stages=tuple(stage for stage, _ in log.stages),
        accounts=tuple(account for _, account in log.stages),
        remarks=tuple(remarks),
        interrupted=interrupted,
        _trace=tuple(log.trace),
        _facts=RunFacts(
            log.solver_has_crashed,
            incumbent.refuted_bound,
            at_full_power,
            failed,
            solver_never_worked=0 < failed == log.solves.total(),
            clock_is_blameless=log.clock_is_blameless,
        ),
        claim=claim,
        model=model,
        _stage_error=log.stage_error,
        _stage_was_refused=log.stage_was_refused,
    )


def _with_remarks_on_solver(
    remarks: list[str], claim: SolverClaim | None, context: Context
) -> list[str]:
    log = context.log
    solver = context.answerer.name
    why = context.answerer.why_unproven
    has_proofs = any(account.proven for _, account in log.stages)
    if claim:
        remarks = [claim.remark(solver, why or ""), *remarks]
    elif why and has_proofs and not log.met_users_cutoff:
        remarks = [*remarks, f"proven subproblems and local optima are {solver}'s claims; {why}"]
    if failed := log.solves["failed"]:
        count = f"{failed} of {log.solves.total()} solves"
        remarks = [f"{solver} failed in {count}: {log.first_failure}", *remarks]
    return remarks
