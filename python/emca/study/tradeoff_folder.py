"""The folder of a trade-off: its table, its figure and its plans, all from one search."""

import logging
from contextlib import suppress
from pathlib import Path

import pandas as pd

from emca.errors import InputError
from emca.formats.csv_text import csv_text
from emca.formats.solution_json import read_solution
from emca.plots.figures import rendered
from emca.plots.tradeoff import tradeoff_figure
from emca.problem.checker import check
from emca.problem.instance import Instance
from emca.saving import (
    holds,
    make_folder,
    require_ours,
    require_writable,
    to_json,
    write_beside,
    write_together,
)
from emca.saving.kinds import FileKind
from emca.subproblems.kinds import cost_tolerance

log = logging.getLogger("emca")
_PLANS = "plans/point-*.json"
_KINDS = {
    "tradeoff.csv": FileKind.TRADEOFF,
    "tradeoff.png": FileKind.PICTURE,
    "tradeoff.pdf": FileKind.PICTURE,
}


def require_fit_for_tradeoff(folder: Path) -> None:
    is_ours = holds(folder / "tradeoff.csv", FileKind.TRADEOFF)
    require_ours(folder, "a trade-off", is_ours, [*_KINDS, _PLANS])
    make_folder(folder / "plans")
    for name, kind in _KINDS.items():
        require_writable(folder / name, kind=kind)
    for path in _earlier_plans(folder):
        require_writable(path, kind=FileKind.SOLUTION)


def write_tradeoff(frame: pd.DataFrame, instance: Instance, folder: Path) -> None:
    names = [f"plans/point-{number}.json" for number in frame.point]
    files: dict[Path, str | bytes] = {
        folder / name: to_json(solution.to_dict())
        for name, solution in zip(names, frame.solution, strict=True)
    }
    table = frame.assign(solution=names)
    files[folder / "tradeoff.csv"] = csv_text(list(table), table.itertuples(index=False))
    figure = tradeoff_figure(frame, instance.name)
    for suffix in ("png", "pdf"):
        files[folder / f"tradeoff.{suffix}"] = rendered(figure, suffix)
    earlier = _earlier_plans(folder)
    better = [path for path in earlier if _is_unbeaten(path, instance, frame)]
    for path in better:
        write_beside(make_folder(folder / "kept") / path.name, "kept", path.read_bytes())
    if better:
        log.warning("the earlier plans that no new one matches are kept in %s", folder / "kept")
    write_together(files, stale=earlier)


def _earlier_plans(folder: Path) -> list[Path]:
    return [path for path in folder.glob(_PLANS) if path.stem.removeprefix("point-").isdigit()]


def _is_unbeaten(path: Path, instance: Instance, frame: pd.DataFrame) -> bool:
    """Whether it is a plan of this instance, and no new one is as good on both counts."""
    with suppress(InputError):
        if report := check(instance, read_solution(path)):
            is_as_cheap = frame.capex <= report.capex + cost_tolerance(report.capex)
            is_as_frugal = frame.energy_kwh_per_day <= report.energy_kwh + 1e-6  # as it is rounded
            return not (is_as_cheap & is_as_frugal).any()
    return False
