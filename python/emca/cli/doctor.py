import argparse
import os
import platform
from importlib.metadata import version
from importlib.util import find_spec
from typing import NamedTuple

from emca.cli.arguments import DONE, FAILED, examples
from emca.cli.summary import print_rows
from emca.engines import licences
from emca.engines.engine import Engine
from emca.engines.known_solvers import AMPL_SOLVERS, COMMERCIAL_SOLVERS, OPEN_SOLVERS
from emca.engines.solvers import AMPL_VARIABLE, TREE, SolverSpec
from emca.errors import EmcaError
from emca.formats.resources import ROOT
from emca.generator.build import generate
from emca.pipeline.run import solve
from emca.system import available_cores

_GET_AMPL = """\
AMPL is optional. To use it, get a licence from ampl.com (the Community Edition is free), then:
  python -m amplpy.modules install highs cbc scip     # or gurobi, cplex, xpress, copt, mosek
  python -m amplpy.modules activate YOUR-LICENCE-UUID"""


class _Trial(NamedTuple):
    works: bool
    text: str


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ampl", metavar="FOLDER", help=f"try the AMPL there, as {AMPL_VARIABLE} does"
    )
    examples(parser, "emca doctor", "emca doctor --ampl ~/ampl")


def run(options: argparse.Namespace) -> int:
    if options.ampl:
        os.environ[AMPL_VARIABLE] = options.ampl
    print(f"emca {version('emca')}, Python {platform.python_version()}, {available_cores()} cores")
    with Engine() as engine:
        ampl = engine.probe_ampl()
    trials = {f"embedded {solver}": _trial("embedded", solver) for solver in OPEN_SOLVERS}
    trials[TREE] = _trial("auto", TREE)
    missing = [f"embedded {name}" for name in OPEN_SOLVERS if SolverSpec(name).why_not_embedded()]
    is_sound = all(trial.works for name, trial in trials.items() if name not in missing)
    trials |= {f"embedded {solver}": _trial("embedded", solver) for solver in COMMERCIAL_SOLVERS}
    if ampl.starts:
        trials |= {f"ampl {solver}": _trial("ampl", solver) for solver in AMPL_SOLVERS}
    else:
        trials["ampl"] = _Trial(False, f"not available: {ampl.unavailable_reason}")
    cluster = "ok" if find_spec("distributed") else "not installed: add the extra [cluster]"
    rows = [(name, trial.text) for name, trial in trials.items()]
    print_rows([("models, scripts, data", str(ROOT)), *rows, ("dask, for --scheduler", cluster)])
    if ampl.whole_message:
        print(f"\nAMPL said:\n{ampl.whole_message}")
    print(_GET_AMPL)
    return DONE if is_sound else FAILED


def _trial(engine: str, solver: str) -> _Trial:
    """Solve a very small instance; then, where there is a licence, a model too large for some."""
    try:
        result = solve(generate("1_1_1"), "milp", engine=engine, solver=solver, time_limit=30)
        if result.interrupted:
            raise KeyboardInterrupt
        if result.solution is None:
            return _Trial(False, f"broken: {'; '.join(result.remarks) or result.status}")
        text = f"ok, version {result.solver_version}"
        if engine == "ampl" or solver in COMMERCIAL_SOLVERS:
            with Engine(engine, solver) as licensed:
                text += f"; {licences.allowance(licensed)}"
        return _Trial(True, text)
    except EmcaError as error:
        cause = str(error).removeprefix(f"cannot run {solver} through AMPL: ")
        return _Trial(False, f"not available: {cause.removesuffix(' (see `emca doctor`)')}")
