"""Where runs are executed: local processes, or a Dask cluster."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from emca.engines.workers import WorkerPool
from emca.errors import EmcaError, InputError
from emca.problem.solution import Solution
from emca.study.execution import execute
from emca.study.record import RunRecord
from emca.study.run import Run

Submit = Callable[[Run, Solution | None, float], "Future[RunRecord]"]
_CONNECT_SECONDS = 15
_POLL_SECONDS = 1


@contextmanager
def local(at_once: int) -> Iterator[Submit]:
    cancel = threading.Event()
    threads = ThreadPoolExecutor(at_once)
    workers = WorkerPool()
    try:
        yield partial(threads.submit, partial(execute, workers, cancel=cancel))
    finally:
        cancel.set()
        threads.shutdown(cancel_futures=True)
        workers.close()


@contextmanager
def cluster(address: str) -> Iterator[Submit]:
    """Yield a way to submit runs, which carry their data.

    Dask reruns those of a worker that dies.
    """
    try:
        from distributed import Client, Event
    except ImportError:
        raise EmcaError("--scheduler needs Dask: install emca with the extra [cluster]") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        executor = client.get_executor(pure=False)
        stop = Event(client=client)
        try:
            yield lambda *job: executor.submit(_on_cluster, *job, stop)
        except BaseException:
            with suppress(OSError):
                stop.set()  # Dask itself lets a cancelled task run to its end
            raise


def _on_cluster(run: Run, start: Solution | None, seconds: float, stop: Any) -> RunRecord:
    cancel = threading.Event()
    workers = WorkerPool()
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(execute, workers, run, start, seconds, cancel)
            while not (wait([running], _POLL_SECONDS).done or stop.is_set()):
                pass
        finally:
            cancel.set()
            workers.close()
    return running.result()
