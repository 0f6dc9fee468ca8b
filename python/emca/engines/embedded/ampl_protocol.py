"""The back end for a program that speaks AMPL's solver protocol: `PROGRAM stub -AMPL`."""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from emca.engines import ampl_drivers
from emca.engines.embedded.params import SolveParams
from emca.engines.embedded.user_solvers import run_program
from emca.engines.known_solvers import program_name
from emca.engines.result import SolverResult
from emca.errors import InputError
from emca.formats.sol_file import SolFile, parse_sol
from emca.modelling.matrix import Matrix
from emca.modelling.nl_file import SUFFIX_KINDS, Extras, Suffix, column_order, nl_text
from emca.saving.privacy import with_output

_NO_POINT_AT_LIMIT = 470


@dataclass(frozen=True)
class AmplProgram:
    path: str

    def version(self) -> str:
        return "unknown"  # until its message tells

    def solve(self, matrix: Matrix, params: SolveParams) -> SolverResult:
        name = program_name(self.path)
        # The solves of a repair may have costs where the model has no objective, or none.
        extras = replace(params.extras, sense=params.extras.sense or int(matrix.cost.any()) or None)
        environment = {k: v for k, v in os.environ.items() if not k.endswith("_options")}
        environment.update(params.option_strings)
        with tempfile.TemporaryDirectory() as folder:
            stub = Path(folder, "model")
            stub.with_suffix(".nl").write_bytes(nl_text(matrix, params.constant, extras).encode())
            words = [self.path, str(stub), "-AMPL"]
            status, output = run_program(words, params.shows_log, params.folder, environment)
            try:
                if status:
                    raise InputError(f"it ended with exit status {status}")
                if not stub.with_suffix(".sol").exists():
                    raise InputError("it wrote no .sol file; is it a solver for AMPL?")
                text = stub.with_suffix(".sol").read_text("utf-8", "replace")
                answer = parse_sol(text, "its .sol file", len(matrix.pattern), len(matrix.cost))
            except InputError as error:
                message = with_output(f"{name} failed: {error}", output)
                return SolverResult("failed", message=message, has_crashed=True)
        return _result(answer, matrix, params.constant, extras)


def _result(answer: SolFile, matrix: Matrix, constant: float, extras: Extras) -> SolverResult:
    order = column_order(matrix)
    sense = extras.sense or 1
    suffixes = [
        Suffix(
            name, SUFFIX_KINDS[kind], values if kind else {int(order[n]): values[n] for n in values}
        )
        for name, kind, values in answer.suffixes
    ]
    status = ampl_drivers.status_of(answer.code, answer.message)
    result = SolverResult(status, message=answer.message, code=answer.code, suffixes=suffixes)
    for name, _, values in suffixes:
        # HiGHS gives 0 for a linear program.
        if name == "bestbound" and matrix.integer.any() and isinstance(values.get(0), float):
            result = replace(result, bound=sense * values[0] - constant)
    if not result.has_point:
        return result
    if answer.values is None or not np.isfinite(answer.values).all():
        # The ASL build of CBC answers so when it has found nothing.
        code = _NO_POINT_AT_LIMIT if answer.code >= 400 else ampl_drivers.FAILED_CHECK_CODE
        first, *others = answer.message.split("\n")
        message = "\n".join([f"{first}, with no solution", *others])
        return replace(result, status="limit", code=code, message=message)
    point = answer.values[np.argsort(order)]
    duals = None if answer.duals is None else sense * answer.duals
    return replace(result, point=point, duals=duals)
