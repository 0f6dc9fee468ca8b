"""The runs kept in data/results/. tools/publish_chapter6.py adds to them."""

from pathlib import Path

import pandas as pd

from emca.formats.resources import DATA
from emca.formats.solution_json import parse_solution, read_json
from emca.generator.names import parse_name
from emca.problem.solution import Solution
from emca.study.chapter6.profiles import Profile
from emca.study.chapter6.protocol import Runs
from emca.study.frame import tidy
from emca.study.runner import Results

FOLDER = DATA / "results"
STORED_PROFILES = "tree", "scaled", "sensitivity", "fresh", "limits"


def rows_of(runs: Runs, results: Results, profile: Profile) -> pd.DataFrame:
    """Return results.csv, with the column draw where one name stands for several instances."""
    frame = tidy(runs.values(), results)
    if profile.is_sensitivity:
        frame.insert(0, "draw", [draw.name for draw, _, _ in runs])
    return frame


def read(name: str) -> pd.DataFrame:
    """Return a profile's stored runs; no rows if it has none."""
    path = runs_path(name)
    if not path.exists():
        return tidy([], {})
    frame = pd.read_csv(path, dtype={"note": str, "solver_version": str, "run": str})
    frame["note"] = frame.note.fillna("")
    return frame


def plan(name: str, instance: str) -> Solution | None:
    path = plan_path(name, instance)
    return parse_solution(read_json(path), path) if path.exists() else None


def limits(frame: pd.DataFrame) -> dict[str, float]:
    """Return the time limit of a whole run, by group."""
    groups = frame.instance.map(lambda instance: parse_name(instance).group)
    return {str(group): float(runs.time_limit.max()) for group, runs in frame.groupby(groups)}


def runs_path(name: str) -> Path:
    return FOLDER / f"chapter6-{name}.csv"


def plan_path(name: str, instance: str) -> Path:
    return FOLDER / f"chapter6-{name}-{instance}.json"
