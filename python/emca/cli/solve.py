import argparse
import sys
import threading
import time
import traceback
from concurrent.futures import Future, wait
from dataclasses import fields

from emca.cli.arguments import DONE, FAILED, INTERRUPTED, add_engine, add_model, add_pairs, examples
from emca.cli.summary import (
    print_model_outcome,
    print_rows,
    result_rows,
    showing_progress,
    size_advice,
)
from emca.engines.solvers import SolverSpec
from emca.engines.workers import Overrun
from emca.errors import InputError
from emca.formats.dat_reader import read_with_extra_data
from emca.formats.solution_json import read_solution
from emca.modelling.user_model import UserModel, first_fault
from emca.pipeline.methods import DEFAULT_METHOD, STAGES, Method
from emca.pipeline.result import Result
from emca.pipeline.run import run_method
from emca.pipeline.supervision import RunOptions, deferring_interrupts
from emca.problem.check import completed
from emca.problem.instance import Instance
from emca.problem.solution import Solution
from emca.saving import require_writable
from emca.saving.kinds import FileKind
from emca.saving.plans import save_plan
from emca.subproblems.settings import Settings
from emca.system import LONGEST_WAIT


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    stages = f"{', '.join(STAGES)}, or your own as FILE.py:FUNCTION"
    add("instance", metavar="FILE.dat")
    add("--method", help=f"stages joined by + (default {DEFAULT_METHOD}): {stages}")
    add(
        "--solver",
        default="highs",
        help="highs (default), cbc, scip, glpk, cpsat, cplex, gurobi, xpress, any AMPL solver, "
        "tree (our own search), the path of an AMPL solver driver, FILE.py:FUNCTION or "
        "'cmd:PROGRAM {mps} {sol} {seconds}'",
    )
    add_engine(parser)
    add("--time-limit", type=float, default=60, metavar="SECONDS", help="wall clock (default 60)")
    add("--jobs", type=int, metavar="N", help="cores to use (default: all, or 1 with --log)")
    add("--seed", type=int, default=0, metavar="N", help="for the solver and memetic (default 0)")
    add("--start", metavar="SOL.json", help="a solution to improve; the result is never worse")
    add("--no-modulation", action="store_true", help="keep every station at full power all day")
    add_model(parser, "; the default method is then milp")
    add_pairs(parser, "--set", help="a setting from the list below")
    add_pairs(parser, "--solver-option", help="passed to the solver, under its own name")
    add("-q", "--quiet", action="store_true", help="show no progress")
    add("--log", action="store_true", help="show the solver's own log in place of the progress")
    add("-o", "--output", metavar="SOL.json")
    examples(
        parser,
        "emca solve a.dat -o a.json",
        "emca solve a.dat --method geo-overlap+ls-fi --set area_side=1500 --time-limit 30",
        "emca solve a.dat --solver tree",
        "emca solve a.dat --method exact",
    )
    settings = (f"  {item.name:22}{item.metadata['meaning']}\n" for item in fields(Settings))
    parser.epilog = f"settings:\n{''.join(settings)}\n{parser.epilog}"


def run(options: argparse.Namespace) -> int:
    deadline = time.monotonic() + options.time_limit
    method, run_options = _parsed(options)
    overrun = Overrun.RUN.allowance(options.time_limit)
    if (instance := _read_within(options.instance, options.time_limit + overrun)) is None:
        print(f"emca: the time limit passed while reading {options.instance}", file=sys.stderr)
        return FAILED
    if not options.method and not options.model and (advice := size_advice(instance)):
        print(f"warning: {advice}", file=sys.stderr, flush=True)
    start = _read_start(options.start, instance, run_options) if options.start else None
    left = max(0.001, deadline - time.monotonic())
    used = options.time_limit - left
    modulation = not options.no_modulation
    notes: list[str | None] = []
    result = None
    # The plan is saved before anything is shown, since the terminal may be gone.
    with deferring_interrupts():
        try:
            with showing_progress(deadline, options.quiet or options.log):
                result = run_method(instance, method, run_options, start, modulation, used)
                notes += [save_plan(options.output, result.to_dict())] if options.output else []
        finally:
            if result is not None:
                rows = result_rows(instance, result, reading_seconds=used)
                print_rows(rows + [("note", note) for note in notes if note])
    if result.model:
        print_model_outcome(result)
    if result._stage_error and result._stage_was_refused:
        raise result._stage_error
    if result._stage_error:
        traceback.print_exception(result._stage_error)
    if result.interrupted:
        return INTERRUPTED
    return FAILED if _has_failed(result, method) else DONE


def _has_failed(result: Result, method: Method) -> bool:
    facts = result._facts
    # `milp` on a model is also how programs test that model against the thesis's constraints.
    fails_test = method.name == "milp" and result.model and result.model.violations
    has_no_solver = facts.solver_never_worked and not facts.solver_has_crashed
    return bool(result.solution is None or result._stage_error or fails_test or has_no_solver)


def _parsed(options: argparse.Namespace) -> tuple[Method, RunOptions]:
    """Return the method and the options, which are checked before anything is read."""
    name = options.method or ("milp" if options.model else DEFAULT_METHOD)
    method = Method.parse(name, has_start=bool(options.start))
    run_options = RunOptions(
        SolverSpec.parse(options.solver, dict(options.solver_option)),
        options.engine,
        options.time_limit,
        options.jobs,
        options.seed,
        Settings.parse(dict(options.set)),
        UserModel.in_use(options.model, options.data),
        options.log,
    )
    if options.output is not None:
        inputs = options.instance, options.model, options.data
        require_writable(options.output, *inputs, kind=FileKind.SOLUTION)
    return method, run_options


def _read_within(path: str, seconds: float) -> Instance | None:
    """Return the instance, or None if the time passes first. Its thread is then left behind."""
    reading: Future[Instance] = Future()

    def read() -> None:
        try:
            reading.set_result(read_with_extra_data(path))
        except BaseException as error:
            reading.set_exception(error)

    threading.Thread(target=read, daemon=True).start()
    deadline = time.monotonic() + seconds
    while not wait([reading], LONGEST_WAIT).done:
        if time.monotonic() > deadline:
            return None
    return reading.result()


def _read_start(path: str, instance: Instance, options: RunOptions) -> Solution:
    start = completed(instance, read_solution(path))
    if fault := first_fault(instance, start, options.model):
        raise InputError(f"not a solution of {instance.name}: {fault}", path)
    return start
