"""A suite as MPS files, with their data, optimal solutions, and a key from columns to ids."""

import csv
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from emca.engines.engine import Engine
from emca.formats.ampl_data import Key
from emca.formats.csv_text import csv_text
from emca.formats.dat_writer import write
from emca.formats.files import read_text
from emca.problem.plan import Plan
from emca.saving import PathLike, holds, make_folder, require_ours, require_writable, write_together
from emca.saving.kinds import FileKind
from emca.study.suites import catalogue
from emca.subproblems.kinds import Subproblem
from emca.subproblems.on_milp.formulation import Formulation, formulation_of

_FIELDS = ("point", "site", "device", "level", "slot")
_SUBSCRIPTS = {"x": _FIELDS, "y": _FIELDS[1:], "z": ("site", "device"), "w": ("site",)}
_ENDINGS = ".mps", ".sol", ".key.csv"
_HEADER = "problem", "kind", "rows", "columns", "nonzeros", "status", "optimum"

log = logging.getLogger("emca")


def export_suite(suite: str, folder: PathLike, only: Sequence[str] = ()) -> int:
    """Return the number of problems written."""
    problems = catalogue.load(suite, only)
    optima = Path(folder, "optima.csv")
    # An export that was interrupted may have left its keys, and no optima.
    is_ours = holds(optima, FileKind.OPTIMA) or any(
        holds(path, FileKind.COLUMN_KEY) for path in Path(folder).glob("*.key.csv")
    )
    names = [problem.name + ending for problem in problems for ending in (*_ENDINGS, ".dat")]
    require_ours(folder, "a suite", is_ours, [optima.name, *names])
    root = make_folder(folder)
    require_writable(optima, kind=FileKind.OPTIMA)
    rows = _earlier_rows(optima)
    with Engine("embedded") as engine:
        for number, problem in enumerate(problems, 1):
            log.info("[%d/%d] %s", number, len(problems), problem.name)
            formulation = _formulation(problem.subproblem)
            model = engine.model_file(formulation.task(), ".mps")
            contents = (
                model.named(problem.name),
                _solution(problem.subproblem, formulation, model.columns),
                csv_text(["column", "variable", *_FIELDS], _key(model.columns)),
            )
            paths = (root / f"{problem.name}{ending}" for ending in _ENDINGS)
            files: dict[Path, str | bytes] = dict(zip(paths, contents, strict=True))
            status = "infeasible" if problem.optimum is None else "optimal"
            size = model.rows, len(model.columns), model.nonzeros
            kind = problem.subproblem.kind
            rows[problem.name] = [problem.name, kind, *size, status, problem.optimum]
            files[optima] = csv_text(_HEADER, rows.values())
            write_together(files)
            write(problem.subproblem.instance, root / f"{problem.name}.dat")
    return len(problems)


def _earlier_rows(optima: Path) -> dict[str, Sequence[object]]:
    """Return the rows of the problems that earlier exports have left in the folder."""
    rows = csv.reader(read_text(optima).splitlines()[1:] if optima.exists() else [])
    return {row[0]: row for row in rows if row and (optima.parent / f"{row[0]}.mps").exists()}


def _formulation(subproblem: Subproblem) -> Formulation:
    """Return the model. MPS has no cutoff, so one is written as (18), as EMCA_VLSN_FI has it."""
    if subproblem.cutoff is not None:
        subproblem = replace(subproblem, kind="vlsn-fi")
    return replace(formulation_of(subproblem), objective="Cost")


def _solution(
    subproblem: Subproblem, formulation: Formulation, columns: Mapping[str, tuple[str, Key]]
) -> str:
    """Return an optimal solution, in MIPLIB's format."""
    result = catalogue.solved(subproblem)
    if result.solution is None:
        return "=infeas=\n"
    values = formulation.task(Plan.from_solution(subproblem.instance, result.solution)).start or {}
    ones = (f"{column} 1\n" for column, (name, key) in columns.items() if key in values[name])
    return f"=obj= {result.cost!r}\n{''.join(ones)}"


def _key(columns: Mapping[str, tuple[str, Key]]) -> Iterator[list[object]]:
    """Yield what each column stands for. A generated instance's ids are numbers, and stay so."""
    for column, (variable, subscript) in columns.items():
        ids = dict(zip(_SUBSCRIPTS[variable], subscript, strict=True))
        yield [column, variable, *(ids.get(field, "") for field in _FIELDS)]
