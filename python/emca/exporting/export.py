"""An instance's model for any other solver, and a plan for a spreadsheet or a GIS."""

import json
from collections.abc import Iterator
from pathlib import Path

from emca.engines.engine import Engine
from emca.errors import InputError
from emca.exporting.column_names import nameable
from emca.problem.check import completed
from emca.problem.checker import check
from emca.problem.instance import Instance, validated
from emca.problem.solution import Solution, as_solution
from emca.saving import PathLike, write_atomically
from emca.subproblems.on_milp.formulation import Formulation
from emca.subproblems.on_milp.size import require_room

_ID_SETS = {
    "sites": "site",
    "devices": "device",
    "coverage_points": "coverage point",
    "traffic_points": "traffic point",
    "slots": "slot",
}
_LINE = 200


def export(instance: Instance, path: PathLike, solution: Solution | None = None) -> None:
    """Write an instance's model for another solver, or a plan for a spreadsheet or a GIS.

    Parameters
    ----------
    instance : Instance
        The problem.
    path : str or path
        An `.mps` or `.lp` file for the model (1)-(11), or a `.csv` or `.geojson` file for a plan.
    solution : Solution or Result, optional
        The plan.

    Raises
    ------
    InputError
        If the file's ending does not fit, or the plan fails the checker.
    """
    instance = validated(instance)
    solution = None if solution is None else completed(instance, as_solution(solution))
    suffix = Path(path).suffix.lower()
    if suffix not in ((".mps", ".lp") if solution is None else (".csv", ".geojson")):
        cause = "a model is written as .mps or .lp, and a solution as .csv or .geojson"
        raise InputError(cause, path)
    if solution is None:
        write_atomically(path, _model_text(instance, suffix))
        return
    for violation in check(instance, solution).violations:
        raise InputError(f"this is not a solution of {instance.name}: {violation}")
    from emca.exporting.plan_files import plan_csv, plan_geojson  # they load pyproj

    plan_text = plan_csv if suffix == ".csv" else plan_geojson
    write_atomically(path, plan_text(instance, solution))


def _model_text(instance: Instance, suffix: str) -> bytes:
    require_room(instance, "export")
    instance.extra_data.require_none()
    formulation = Formulation(nameable(instance, suffix), all_coverage_rows=True)
    mark = "\\" if suffix == ".lp" else "*"
    comments = "".join(f"{mark} {line}\n" for line in _key(instance, formulation.part))
    with Engine("embedded") as engine:
        model = engine.model_file(formulation.task(), suffix)
    return comments.encode() + model.named(instance.name)


def _key(instance: Instance, part: Instance) -> Iterator[str]:
    """Yield what the subscripts mean. Ids that a name cannot hold became their positions."""
    yield "Columns: z[site,device], y[site,device,level,slot], x[point,site,device,level,slot]"
    for field, word in _ID_SETS.items():
        ids = getattr(instance, field)
        written = getattr(part, field)
        if ids != written:
            yield f"A {word} is given by its position, not by its id:"
            for position, given in zip(written, ids, strict=True):
                # As ASCII, and in pieces, so that no id can end the comment or overrun a line.
                text = f"{word} {position} = {json.dumps(given)}"
                yield from (text[n : n + _LINE] for n in range(0, len(text), _LINE))
