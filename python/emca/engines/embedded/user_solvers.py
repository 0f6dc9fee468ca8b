"""Back ends for a user's solver: a function like scipy.optimize.milp, or a program that reads MPS.

Neither takes a cutoff, so it becomes a row.
"""

import math
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from emca.engines.command_line import command_digest, filled
from emca.engines.embedded.params import SolveParams
from emca.engines.result import SolverResult
from emca.engines.solvers import SolverUnavailable
from emca.engines.user_function import UserFunction, describe_exception
from emca.errors import InputError
from emca.formats.brackets import python_value
from emca.formats.solver_solutions import parse_named_values
from emca.modelling.matrix import Matrix
from emca.saving.privacy import with_output

_OPTIMAL, _LIMIT, _INFEASIBLE, _UNBOUNDED = range(4)  # SciPy's statuses
_TOLERANCE = 1e-3  # a point that is further off is no solver's, and is not repaired
_NO_LIMIT_SECONDS = 10**6


class FunctionSolver:
    def __init__(self, function: UserFunction) -> None:
        self._function = function
        try:
            self._call = function.load()
        except InputError as error:
            raise SolverUnavailable(str(error)) from None

    def version(self) -> str:
        return _version(self._function.digest)

    def solve(self, matrix: Matrix, params: SolveParams) -> SolverResult:
        from scipy.optimize import Bounds, LinearConstraint

        sent = matrix.with_cutoff(params.cutoff)
        name = self._function.name
        options = {"time_limit": min(params.seconds_left(), _NO_LIMIT_SECONDS), "mip_rel_gap": 0.0}
        if params.shows_log:
            options["disp"] = True
        try:
            answer = self._call(
                sent.cost.copy(),
                integrality=sent.integer.astype(int),
                bounds=Bounds(sent.lower.copy(), sent.upper.copy()),
                constraints=LinearConstraint(
                    sent.to_scipy().copy(), sent.row_lower.copy(), sent.row_upper.copy()
                ),
                options=options | {key: python_value(v) for key, v in params.options.items()},
            )
        except (Exception, SystemExit) as error:
            cause = f"{name} raised {describe_exception(error)}"
            return _failed(cause)
        nodes = answer.get("mip_node_count") if isinstance(answer, Mapping) else None
        result = _read_answer(answer, matrix, name)
        return replace(result, nodes=nodes) if isinstance(nodes, int) else result


def _read_answer(answer: Any, matrix: Matrix, name: str) -> SolverResult:
    status, x, bound, message = (
        answer.get(key) if isinstance(answer, Mapping) else getattr(answer, key, None)
        for key in ("status", "x", "mip_dual_bound", "message")
    )
    if not isinstance(status, (int, np.integer)):
        cause = f"a value of type {type(answer).__name__}, with no whole number as its status"
        return _failed(f"{name} returned {cause}; it must answer as scipy.optimize.milp does")
    bound = float(bound) if isinstance(bound, Real) else None
    message = str(message or "")
    if status == _INFEASIBLE and "model error" not in message.lower():
        return SolverResult("infeasible", message=message)
    if status == _UNBOUNDED:
        return SolverResult("unbounded", message=message)
    if x is not None:
        return _tested(x, matrix, name, status == _OPTIMAL, bound)
    if status == _LIMIT:
        return SolverResult("limit", bound=bound, message=message)
    return _failed(with_output(f"{name} gave the status {status} and no x", message))


@dataclass(frozen=True)
class ProgramSolver:
    words: tuple[str, ...]

    def version(self) -> str:
        if shutil.which(self.words[0]) is None:
            raise SolverUnavailable(f"there is no program {self.words[0]!r} that can be run")
        return _version(command_digest(self.words))

    def solve(self, matrix: Matrix, params: SolveParams) -> SolverResult:
        from emca.engines.embedded.highs import write_mps

        sent = matrix.with_cutoff(params.cutoff)
        name = Path(self.words[0]).name
        columns = [f"x{n}" for n in range(len(sent.cost))]
        with tempfile.TemporaryDirectory() as folder:
            mps = Path(folder, "model.mps")
            sol = Path(folder, "model.sol")
            if not write_mps(sent, columns, [f"r{n}" for n in range(len(sent.pattern))], mps):
                raise InputError("cannot write the model here; is the disk full?", folder)
            seconds = max(1, math.floor(min(params.seconds_left(), _NO_LIMIT_SECONDS)))
            values = {"seconds": seconds, "threads": params.threads, "seed": params.seed}
            words = filled(self.words, values | {"mps": mps, "sol": sol})
            status, output = run_program(words, params.shows_log)
            if sol.exists():
                return _read_file(sol.read_text("utf-8-sig", "replace"), columns, matrix, name)
        cause = with_output(
            f"{name} ended with exit status {status} and wrote no solution file", output
        )
        return _failed(cause) if status else SolverResult("limit", warning=cause)


def run_program(
    words: Sequence[str],
    shows_log: bool,
    folder: str | None = None,
    environment: Mapping[str, str] | None = None,
) -> tuple[int, str]:
    """Return its exit status, and the last line that it printed, unless all of that was shown."""
    with tempfile.TemporaryFile() as log:
        try:
            status = subprocess.run(
                words,
                stdout=None if shows_log else log,
                stderr=subprocess.STDOUT,
                cwd=folder,
                env=environment,
            ).returncode
        except OSError as error:
            cause = f"{Path(words[0]).name} does not start: {error.strerror}"
            raise SolverUnavailable(cause) from None
        log.seek(max(0, log.seek(0, os.SEEK_END) - 1000))
        return status, log.read().decode(errors="replace").strip().rpartition("\n")[2][-200:]


def _read_file(text: str, columns: list[str], matrix: Matrix, name: str) -> SolverResult:
    try:
        found = parse_named_values(text, "its solution file")
    except InputError as error:
        return _failed(f"{name}: {error}")
    if found.values is None:
        return SolverResult("infeasible" if found.verdict == "infeasible" else "limit")
    for unknown in sorted(found.values.keys() - set(columns)):
        return _failed(f"{name} gave a value to {unknown!r}, which is not in the model")
    point = [found.values.get(column, 0.0) for column in columns]
    return _tested(point, matrix, name, found.verdict == "optimal", None)


def _tested(
    x: Any, matrix: Matrix, name: str, is_optimal: bool, bound: float | None
) -> SolverResult:
    try:
        point = np.array(x, dtype=float)
    except (TypeError, ValueError):
        point = np.empty(0)
    if point.shape != matrix.cost.shape or not np.isfinite(point).all():
        return _failed(f"{name} gave an x that is not a finite number for each variable")
    if fault := matrix.fault(point, _TOLERANCE):
        return _failed(f"{name} gave a point that is no solution: {fault}")
    if is_optimal and bound is None:
        bound = float(matrix.cost @ point)
    return SolverResult("optimal" if is_optimal else "feasible", point, bound)


def _failed(cause: str) -> SolverResult:
    return SolverResult("failed", message=cause)


def _version(digest: str) -> str:
    return f"code {digest[:8]}"
