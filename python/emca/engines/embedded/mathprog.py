"""GLPK's MathProg translator: model files and data in, a named matrix out."""

import ctypes
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import swiglpk as glpk

from emca.engines.embedded.matrix import Matrix
from emca.engines.task import Task
from emca.errors import InputError
from emca.formats.ampl_text import QUOTED, Key, parse_member
from emca.formats.files import read_text
from emca.problem.reach import Floats, Reach

_SUBSCRIPT = re.compile(rf"{QUOTED}|[^,]+")
_member = cache(parse_member)


@contextmanager
def translated(models: Sequence[Path], data: str) -> Iterator[Any]:
    """The GLPK problem of some model files and their data."""
    texts = [re.sub(r"(?m)^[ \t]*end[ \t]*;", "", read_text(path)) + "\n" for path in models]
    folder = Path(tempfile.gettempdir())
    model_file, data_file, log = folder / "task.mod", folder / "task.dat", folder / "task.log"
    model_file.write_text("".join(texts) + "end;\n", encoding="utf-8")
    data_file.write_text(f"data;\n{data}\nend;\n", encoding="utf-8")
    workspace, problem = glpk.glp_mpl_alloc_wksp(), glpk.glp_create_prob()
    try:
        glpk.glp_open_tee(str(log))
        failed = (
            glpk.glp_mpl_read_model(workspace, str(model_file), 1)
            or glpk.glp_mpl_read_data(workspace, str(data_file))
            or glpk.glp_mpl_generate(workspace, None)
        )
        glpk.glp_close_tee()
        if failed:
            _raise_translator_error(log.read_text(errors="replace"), models, texts)
        glpk.glp_mpl_build_prob(workspace, problem)
        glpk.glp_mpl_free_wksp(workspace)
        workspace = None
        yield problem
    finally:
        if workspace is not None:
            glpk.glp_mpl_free_wksp(workspace)
        glpk.glp_delete_prob(problem)


def _raise_translator_error(log: str, models: Sequence[Path], texts: list[str]) -> NoReturn:
    """Trace a line of the joined model back to its own file."""
    found = re.findall(r"task\.(mod|dat):(\d+): (?!warning)(.*)", log)
    if not found or found[-1][0] == "dat":
        cause = found[-1][2] if found else log.strip()[-200:]
        raise InputError(f"the data does not fit the model: {cause}", models[0])
    line, index = int(found[-1][1]), 0
    while index + 1 < len(texts) and line > texts[index].count("\n"):
        line -= texts[index].count("\n")
        index += 1
    last_line = texts[index].rstrip().count("\n") + 1
    raise InputError(found[-1][2], models[index], min(line, last_line))


def split_name(name: str) -> tuple[str, Key]:
    entity, _, subscript = name.partition("[")
    if subscript and not subscript.endswith("]"):
        raise InputError(f"the name {name[:60]}... is too long for the MathProg translator")
    return entity, tuple(map(_member, _SUBSCRIPT.findall(subscript[:-1])))


class Translation:
    """A task as a matrix to minimise, with the names of its rows and columns."""

    def __init__(self, task: Task) -> None:
        self.sign, self.offset = 1, 0.0
        with translated(task.models, task.data) as problem:
            count = glpk.glp_get_num_cols(problem)
            numbers = range(1, count + 1)
            self.columns = [split_name(glpk.glp_get_col_name(problem, n)) for n in numbers]
            self._buffers = glpk.intArray(count + 1), glpk.doubleArray(count + 1)
            self._views = [
                np.ctypeslib.as_array((kind * (count + 1)).from_address(int(buffer.cast())))
                for buffer, kind in zip(self._buffers, (ctypes.c_int, ctypes.c_double), strict=True)
            ]
            kept = self._kept_rows(problem, task)
            self.rows = [glpk.glp_get_row_name(problem, r) for r in kept] if task.duals else []
            entries = [self._row(problem, r) for r in kept]
            starts = np.cumsum([0, *(len(columns) for columns, _ in entries)], dtype=np.int64)
            kinds = np.array([glpk.glp_get_col_kind(problem, n) for n in numbers])
            self.matrix = Matrix(
                cost=self._objective(problem, task),
                lower=_limits(glpk.glp_get_col_lb, problem, numbers),
                upper=_limits(glpk.glp_get_col_ub, problem, numbers),
                integer=(kinds != glpk.GLP_CV) & (not task.relax_integrality),
                pattern=Reach(
                    starts, np.concatenate([np.empty(0, np.int32), *(e[0] for e in entries)])
                ),
                coefficients=np.concatenate([np.empty(0), *(e[1] for e in entries)]),
                row_lower=_limits(glpk.glp_get_row_lb, problem, kept),
                row_upper=_limits(glpk.glp_get_row_ub, problem, kept),
            )
        self.column_at = {name: column for column, name in enumerate(self.columns)}

    def _row(self, problem: Any, row: int) -> tuple[Any, Floats]:
        size = glpk.glp_get_mat_row(problem, row, *self._buffers)
        return self._views[0][1 : size + 1] - 1, self._views[1][1 : size + 1].copy()

    def _kept_rows(self, problem: Any, task: Task) -> list[int]:
        kept = []
        for row in range(1, glpk.glp_get_num_rows(problem) + 1):
            if glpk.glp_get_row_type(problem, row) == glpk.GLP_FR:
                continue  # an objective
            name = glpk.glp_get_row_name(problem, row)
            dropped = task.drop.get(name.partition("[")[0], ())
            if dropped is not None and not (dropped and split_name(name)[1] in dropped):
                kept.append(row)
        return kept

    def _objective(self, problem: Any, task: Task) -> Floats:
        cost = np.zeros(len(self.columns))
        if task.objective is None:
            return cost
        glpk.glp_create_index(problem)
        row = glpk.glp_find_row(problem, task.objective)
        if not row:
            raise InputError(f"the model has no objective {task.objective}", task.models[0])
        if task.objective == glpk.glp_get_obj_name(problem):
            maximise = glpk.glp_get_obj_dir(problem) == glpk.GLP_MAX
            self.offset = glpk.glp_get_obj_coef(problem, 0)
        else:  # GLPK keeps the direction and the constant of the first objective only
            text = re.sub(r"#.*", "", "\n".join(map(read_text, task.models)))
            name = re.escape(task.objective.partition("[")[0])
            maximise = bool(re.search(rf"\bmaximize\s+{name}\b", text))
        self.sign = -1 if maximise else 1
        columns, coefficients = self._row(problem, row)
        cost[columns] = self.sign * coefficients
        return cost


def _limits(getter: Any, problem: Any, numbers: Sequence[int]) -> Floats:
    """GLPK writes "no limit" as the largest float."""
    limits = np.array([getter(problem, number) for number in numbers], dtype=float)
    return np.where(abs(limits) > 1e300, np.copysign(np.inf, limits), limits)


def model_file(_: object, task: Task, suffix: str) -> bytes:
    """The task's model in free MPS or CPLEX LP format."""
    path = Path(tempfile.gettempdir(), f"task{suffix}")
    with translated(task.models, task.data) as problem:
        glpk.glp_set_prob_name(problem, "emca")
        # MathProg also keeps the objective as a row, which other readers take for a constraint.
        objective = glpk.intArray(2)
        glpk.glp_create_index(problem)
        objective[1] = glpk.glp_find_row(problem, task.objective)
        glpk.glp_del_rows(problem, 1, objective)
        if suffix == ".lp":
            failed = glpk.glp_write_lp(problem, None, str(path))
        else:
            failed = glpk.glp_write_mps(problem, glpk.GLP_MPS_FILE, None, str(path))
    if failed:
        raise InputError("cannot write the model here; is the disk full?", path.parent)
    return path.read_bytes()
