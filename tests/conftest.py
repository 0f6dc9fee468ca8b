import gc
import os
import shlex
import sys
from collections import defaultdict
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

from emca.cli import main
from emca.engines.engine import Engine
from emca.engines.known_solvers import AMPL_SOLVERS, COMMERCIAL_SOLVERS, KNOWN, OPEN_SOLVERS
from emca.engines.workers import WorkerPool

# Or every process that a test starts would spin up idle threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@cache
def real_ampl_solvers():
    def works(solver):
        with Engine("auto", solver) as engine:
            return engine.probe_ampl().unavailable_reason

    return [solver for solver in AMPL_SOLVERS if works(solver) is None]


def embedded_solvers():
    """A vendor's solver is skipped, in plain sight, where its package is missing."""
    for solver in OPEN_SOLVERS:
        yield f"embedded/{solver}"
    for solver in COMMERCIAL_SOLVERS:
        missing = pytest.mark.skipif(
            not find_spec(KNOWN[solver].package), reason=f"needs emca[{solver}]"
        )
        yield pytest.param(f"embedded/{solver}", marks=missing)


def real_drivers():
    """The programs in the folder that EMCA_TEST_DRIVERS names."""
    folder = os.environ.get("EMCA_TEST_DRIVERS")
    return sorted(str(path) for path in Path(folder).absolute().iterdir()) if folder else []


def pytest_addoption(parser):
    parser.addoption("--draws", type=int, default=25, help="awkward models for each solver")
    parser.addoption("--require-ampl", action="store_true", help="fail unless real AMPL starts")


def pytest_configure(config):
    if config.getoption("--require-ampl") and not real_ampl_solvers():
        raise pytest.UsageError("AMPL does not start, or has no solver; see `emca doctor`")


def pytest_generate_tests(metafunc):
    """Real AMPL joins in wherever it is installed."""
    real = [f"ampl/{solver}" for solver in real_ampl_solvers()]
    if "backend" in metafunc.fixturenames:
        names = [*embedded_solvers(), "stand-in/highs", *real]
        names += (f"emca-ampl/{path}" for path in real_drivers())
        metafunc.parametrize("backend", names, indirect=True)
    if "real_driver" in metafunc.fixturenames:
        none = pytest.param("", marks=pytest.mark.skip(reason="needs EMCA_TEST_DRIVERS"))
        metafunc.parametrize("real_driver", real_drivers() or [none])
    if "solver_engine" in metafunc.fixturenames:
        metafunc.parametrize("solver_engine", list(embedded_solvers()), indirect=True)
    if "script_backend" in metafunc.fixturenames:
        metafunc.parametrize("script_backend", ["embedded/scip", *real[:1]], indirect=True)


def runs_a_vendors_solver(test):
    """Whether it runs one, or the stand-in for their drivers, which starts anew for each run."""
    if "stand_in" in test.fixturenames:
        return True
    if not hasattr(test, "callspec"):
        return False
    texts = [value for value in test.callspec.params.values() if isinstance(value, str)]
    return any(text.removeprefix("embedded/") in COMMERCIAL_SOLVERS for text in texts)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for test in filter(runs_a_vendors_solver, items):
        test.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """Spare the garbage collector its walks over all that the test modules have imported."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """Make the real amplpy start stand_in/ampl.py, from the folder that this returns."""
    if sys.platform == "win32":
        pytest.skip("the stand-in for AMPL starts from a shell script")
    folder = tmp_path / "ampl"
    folder.mkdir()
    program = shlex.join([sys.executable, str(Path(__file__).parent / "stand_in" / "ampl.py")])
    paths = shlex.quote(str(Path(__file__).parent))
    listing = 'echo outlev; [ -n "$STAND_IN_OLD" ] || echo lim:time'  # as for `solver -=`
    scripts = dict.fromkeys(AMPL_SOLVERS, listing)
    older = "gurobiasl", "cplexasl", "xpressasl", "cplexamp", "gurobi_ampl", "other"
    scripts |= dict.fromkeys(older, "echo outlev")
    scripts["ampl"] = f"export PYTHONPATH={paths}:$PYTHONPATH\nexec {program}"
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("EMCA_AMPL", str(folder))
    return folder


@pytest.fixture(scope="session")
def pools_by_solver():
    pools = defaultdict(WorkerPool)
    yield pools
    for pool in pools.values():
        pool.close()


@pytest.fixture(autouse=True)
def shared_workers(request, pools_by_solver, monkeypatch):
    """Runs share their workers, which take longer to start than a small model takes to solve.

    A worker keeps the folder and the environment that it began with. So a user's solver, an AMPL
    driver and the stand-in get new ones, and so does a test with the mark `fresh_workers`.
    """
    if "stand_in" in request.fixturenames or request.node.get_closest_marker("fresh_workers"):
        return
    start = Engine.__init__

    def start_with_shared_workers(self, *arguments, **keywords):
        start(self, *arguments, **keywords)
        if not (self.solver.is_users or self.solver.program or "EMCA_AMPL" in os.environ):
            self.workers = pools_by_solver[self.solver.name]
            self.close = lambda: None

    monkeypatch.setattr(Engine, "__init__", start_with_shared_workers)


@pytest.fixture
def solver_engine(request, shared_workers):
    """Each solver on the embedded engine."""
    with Engine(*request.param.split("/")) as engine:
        yield engine


@pytest.fixture
def backend(request):
    """The keyword arguments that choose an engine and a solver."""
    engine, _, solver = request.param.partition("/")
    if engine == "stand-in":
        request.getfixturevalue("stand_in")
    return {"engine": "ampl" if engine in ("stand-in", "ampl") else "embedded", "solver": solver}


@pytest.fixture
def script_backend(request):
    return dict(zip(("engine", "solver"), request.param.split("/"), strict=True))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder; return its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def no_starved_runs(monkeypatch):
    """The tests share their cores, and a study would make its starved runs again."""
    monkeypatch.setattr("emca.study.record._LEAST_CPU_SHARE", 0)


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of a study's runs: drawing its report would take longer than they do."""
    monkeypatch.setattr("emca.study.report.rendered", lambda figure, kind: b"")
