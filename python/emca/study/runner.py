"""Executes a list of runs, storing each as it ends and skipping those already stored."""

import logging
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import Any, Literal

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from emca.engines.workers import Overrun
from emca.errors import EmcaError, InputError, counted
from emca.saving import PathLike
from emca.study import schedulers
from emca.study.record import RunRecord, failure
from emca.study.run import Run, source_hash
from emca.study.store import Store
from emca.system import LONGEST_WAIT, available_cores

log = logging.getLogger("emca")
Results = dict[str, RunRecord]  # by the run's key


def require_some_success(results: Iterable[RunRecord], folder: PathLike) -> None:
    records = list(results)
    if records and all(record.has_failed for record in records):
        cause = "; ".join(records[0].remarks)
        error = EmcaError(f"no run worked: {cause}. The report in {folder} has each run's cause")
        error.is_usage_error = all(record.status == "unavailable" for record in records)
        raise error


def run_all(
    runs: Iterable[Run],
    folder: PathLike,
    jobs: int | None = None,
    scheduler: str | None = None,
    results: Results | None = None,
) -> Results:
    """Return each run's record. `jobs` is the number of local cores to use, if there are as many.

    Each record goes into `results` as it comes, so an interrupted caller has those that ended.
    """
    results = {} if results is None else results
    unique = {run.key: run for wanted in runs for run in (wanted.after, wanted) if run}
    threads = max((run.threads for run in unique.values()), default=1)
    cores = available_cores()
    if jobs is not None and jobs < 1:
        raise InputError(f"the number of jobs must be at least 1, not {jobs}")
    cores = min(cores, jobs or cores)
    if threads > cores and scheduler is None:
        raise InputError(f"{threads} threads for each run need more than the {cores} cores in use")
    store = Store(folder)
    for key, run in unique.items():
        if run.after and run.after.key not in results:
            results.pop(key, None)  # its start is made anew
        elif key not in results and (stored := store.load(run)):
            results[key] = stored
    waiting = [run for key, run in unique.items() if key not in results]
    at_once = max(1, cores // threads)
    log.info(_forecast(waiting, len(results), None if scheduler else at_once))
    if older := sum(r.source_hash != source_hash() for r in results.values() if r.machine):
        log.info("%d of the stored runs were made by another version of emca's source", older)
    if not waiting:
        return results

    under_way: dict[Future[RunRecord], Run] = {}
    place = schedulers.cluster(scheduler) if scheduler else schedulers.local(at_once)
    with place as submit, _progress(len(results), len(results) + len(waiting)) as advance:

        def finish(run: Run, record: RunRecord) -> None:
            results[run.key] = store.save(run, record)
            advance(run, results[run.key])

        while waiting or under_way:
            for run in (r for r in list(waiting) if not r.after or r.after.key in results):
                if scheduler is None and len(under_way) >= at_once:
                    break  # so that the runs end in the order given
                waiting.remove(run)
                before = results[run.after.key] if run.after else None
                start = before.solution if before else None
                if before and start is None:
                    document = failure(_status_after(before), "no solution to start from")
                    finish(run, RunRecord.parse(document | {"run": run.description}, run.key))
                else:
                    # The tree's work follows from the limit, so the clock must not change that.
                    used = before.seconds if before and not run.is_on_tree else 0
                    under_way[submit(run, start, max(0.1, run.time_limit - used))] = run
            for future in wait(under_way, LONGEST_WAIT, FIRST_COMPLETED).done:
                finish(under_way.pop(future), _result_of(future))
    return results


def _status_after(planless: RunRecord) -> Literal["unavailable", "crashed", "no_solution"]:
    """Return the status of a run that has no start. It is made again whenever that run is."""
    if planless.status == "unavailable":
        return "unavailable"
    return "crashed" if planless.has_crashed else "no_solution"


def _result_of(future: Future[RunRecord]) -> RunRecord:
    try:
        return future.result()
    except Exception as error:
        raise EmcaError(
            f"a run was lost ({type(error).__name__}: {error}); the finished ones are stored, "
            "and the same command goes on from them"
        ) from None


def _forecast(waiting: list[Run], stored: int, at_once: int | None) -> str:
    # A run's time comes out of the limit of those that go on from it.
    starts = {run.after.key for run in waiting if run.after and not run.is_on_tree}
    limits = [run.time_limit for run in waiting if run.key not in starts]
    limits = [limit + Overrun.PROCESS.allowance(limit) for limit in limits]
    text = f"{counted(len(waiting), 'run')} to do, {stored} already stored"
    if at_once is None:
        return f"{text}; at most {_duration(sum(limits))} of one worker's time"
    # The bound of list scheduling.
    longest = sum(limits) / at_once + max(limits, default=0) * (1 - 1 / at_once)
    return f"{text}; at most {_duration(longest)}, {at_once} at a time"


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


@contextmanager
def _progress(done: int, total: int) -> Iterator[Any]:
    """Show a bar on a terminal, and a line for each run in the log."""
    shown = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    columns = *Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), disable=not shown) as bar:
        task = bar.add_task("runs", total=total, completed=done)

        def advance(run: Run, record: RunRecord) -> None:
            bar.advance(task)
            cost = "" if record.cost is None else f" {record.cost:,.1f}"
            solvers = [run.solver] if record.has_failed else run.solvers_called(record.solver)
            what = ", ".join([run.instance.name, run.full_method, *solvers])
            log.info("[%d/%d] %s: %s%s", bar.tasks[0].completed, total, what, record.status, cost)
            if record.traceback:
                log.warning("%s", record.traceback.rstrip())

        yield advance
