"""A task as an MPS or LP file, with its fixed variables and its empty rows. It runs in a worker."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from emca.engines.embedded.run import generated
from emca.engines.task import ModelFile, Task
from emca.errors import InputError


def model_file(_: object, task: Task, suffix: str) -> ModelFile:
    """For a task that minimises, and whose subscripts are plain words or numbers."""
    problem = generated(task)
    rows = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
    used = (np.bincount(problem.columns, minlength=len(problem.cost)) > 0) | (problem.cost != 0)
    matrix = problem.submatrix(rows, used)
    columns = {_label(*name): name for name in problem.file_names("var", used)}
    row_names = [_label(*name) for name in problem.file_names("constraint", rows)]
    path = Path(tempfile.gettempdir(), f"task{suffix}")
    # Other readers refuse parts of HiGHS's LP files, and GLPK's MPS files round the numbers.
    if suffix == ".lp":
        from emca.engines.embedded.glpk import write_lp as write
    else:
        from emca.engines.embedded.highs import write_mps as write
    if not write(matrix, list(columns), row_names, path):
        raise InputError("cannot write the model here; is the disk full?", path.parent)
    return ModelFile(path.read_bytes(), columns, len(row_names), len(matrix.coefficients))


def _label(name: str, key: Sequence[object]) -> str:
    return f"{name}[{','.join(map(str, key))}]" if key else name
