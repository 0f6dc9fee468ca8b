"""What the lessons share."""

import shutil
from pathlib import Path
from typing import Any

import emca

FILES = Path(__file__).parent / "files"


def lab() -> Path:
    """Return the student's folder. No file in it is ever overwritten."""
    folder = Path("lab").absolute()
    if not (folder / "models").exists():
        emca.copy_scripts(folder)
    for path in FILES.iterdir():
        if path.is_file() and not (folder / path.name).exists():
            shutil.copyfile(path, folder / path.name)
    return folder


def show(name: str) -> None:
    """Print a file of the student's folder."""
    print((lab() / name).read_text(encoding="utf-8"), end="")


def solution_of(ampl: Any) -> emca.Solution:
    """Return the plan in the variables x and y of emca.mod, for `emca.plot` and `check`."""

    def ones(name: str) -> list[tuple]:
        return [key for key, value in ampl.var[name].to_dict().items() if value > 0.5]

    levels: dict[tuple, dict] = {}
    assignment: dict[Any, dict] = {}
    for site, device, level, slot in ones("y"):
        levels.setdefault((site, device), {})[slot] = level
    for point, site, _, _, slot in ones("x"):
        assignment.setdefault(slot, {})[point] = site
    stations = tuple(emca.Station(*station, by_slot) for station, by_slot in levels.items())
    return emca.Solution(stations, assignment)
