import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

from emca.cli import main
from emca.engines.ampl_drivers import DRIVERS
from emca.engines.engine import EMBEDDED_SOLVERS, Engine

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@cache
def real_ampl_solvers():
    def works(solver):
        with Engine("auto", solver) as engine:
            return engine.ampl_obstacle()

    if "not installed" in (works("highs") or ""):
        return []
    return [solver for solver in DRIVERS if works(solver) is None]


def pytest_addoption(parser):
    parser.addoption("--require-ampl", action="store_true", help="fail unless real AMPL starts")


def pytest_configure(config):
    if config.getoption("--require-ampl") and not real_ampl_solvers():
        raise pytest.UsageError("AMPL does not start, or has no solver; see `emca doctor`")


def pytest_generate_tests(metafunc):
    """Real AMPL joins in wherever it is installed."""
    real = [f"ampl/{solver}" for solver in real_ampl_solvers()]
    if "backend" in metafunc.fixturenames:
        embedded = [f"embedded/{solver}" for solver in EMBEDDED_SOLVERS]
        names = [*embedded, "stand-in/highs", "stand-in/cbc", *real]
        metafunc.parametrize("backend", names, indirect=True)
    if "script_backend" in metafunc.fixturenames:
        metafunc.parametrize("script_backend", ["embedded/scip", *real[:1]], indirect=True)


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """Make solver processes import the stand-in for amplpy, and find its solvers."""
    folder = tmp_path / "solvers"
    folder.mkdir()
    for solver in (*DRIVERS, "other", "ampl"):
        (folder / solver).touch(mode=0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "stand_in"), prepend=os.pathsep)


@pytest.fixture
def backend(request):
    """The keyword arguments that choose an engine and a solver."""
    engine, solver = request.param.split("/")
    if engine == "stand-in":
        request.getfixturevalue("stand_in")
    return {"engine": "embedded" if engine == "embedded" else "ampl", "solver": solver}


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
