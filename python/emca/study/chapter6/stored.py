"""The runs kept in data/results/: reading them, and adding those of a study folder."""

from pathlib import Path

import pandas as pd

from emca.errors import InputError
from emca.formats.csv_text import csv_text
from emca.formats.resources import DATA
from emca.formats.solution_json import parse_solution, read_json
from emca.generator.names import parse_name
from emca.problem.solution import Solution
from emca.saving import PathLike, to_json, write_atomically
from emca.study.chapter6.catalogue import EXHIBITS
from emca.study.chapter6.profiles import Profile
from emca.study.chapter6.protocol import Runs, planned
from emca.study.frame import tidy
from emca.study.record import findings_in
from emca.study.runner import Results
from emca.study.store import Store

FOLDER = DATA / "results"
STORED_PROFILES = "tree", "scaled", "sensitivity", "fresh", "limits"
_MAPPED = {(e.instance, *e.methods) for e in EXHIBITS.values() if e.instance and e.methods}
_PLAN_FIELDS = "format", "status", "cost", "bound", "instance_hash", "stations", "assignment"
_DECIMALS = 4


def rows_of(runs: Runs, results: Results, profile: Profile) -> pd.DataFrame:
    """results.csv, with the column draw where one name stands for several instances."""
    frame = tidy(runs.values(), results)
    if profile.is_sensitivity:
        frame.insert(0, "draw", [draw.name for draw, _, _ in runs])
    return frame


def read(name: str) -> pd.DataFrame:
    """A profile's stored runs; no rows if it has none."""
    path = FOLDER / f"chapter6-{name}.csv"
    if not path.exists():
        return tidy([], {})
    frame = pd.read_csv(path, dtype={"note": str, "solver_version": str, "run": str})
    frame["note"] = frame.note.fillna("")
    if "full_power_status" not in frame:
        found = pd.DataFrame(map(findings_in, frame.note))
        for name in ("refuted_bound", "full_power_status"):
            frame.insert(frame.columns.get_loc("note"), name, found[name])
    return frame


def plan(name: str, instance: str) -> Solution | None:
    path = _plan_path(name, instance)
    return parse_solution(read_json(path), path) if path.exists() else None


def limits(frame: pd.DataFrame) -> dict[str, float]:
    """Of a whole run, by group."""
    groups = frame.instance.map(lambda instance: parse_name(instance).group)
    return {str(group): float(own.time_limit.max()) for group, own in frame.groupby(groups)}


def fold(folder: PathLike, name: str, profile: Profile, engine: str = "auto") -> int:
    """Store the profile's finished runs from a folder, over older ones; return their number.

    They are found by their keys and checked again, so the study need not have ended, and a run
    with other settings or instances cannot get in.
    """
    if not Path(folder, "runs").is_dir():
        raise InputError("this is no study folder: it has no runs/", folder)
    store, wanted = Store(folder), planned(profile.exhibits, profile, engine)
    results = {run.key: found for run in wanted.values() if (found := store.load(run))}
    runs = {
        key: run
        for key, run in wanted.items()
        if run.key in results and (run.after is None or run.after.key in results)
    }
    if not runs:
        raise InputError(f"it has no run of the profile {name} with this solver and limit", folder)
    old, path = read(name), FOLDER / f"chapter6-{name}.csv"
    if len(old) and (
        set(old.solver) != {profile.solver} or not limits(old).items() <= profile.seconds.items()
    ):
        raise InputError("its runs have another solver or limit; delete it to start anew", path)
    new = rows_of(runs, results, profile)
    by_run = {
        (row.get("draw", ""), row["instance"], row["method"]): row
        for frame in (old, new.round(_DECIMALS))
        for row in frame.to_dict("records")
    }
    keys = ((draw.name, instance, method) for draw, instance, method in wanted)
    rows = ([by_run[key].get(column) for column in new] for key in keys if key in by_run)
    write_atomically(path, csv_text(list(new), rows))
    for (_, instance, method), run in runs.items():
        if (instance, method) in _MAPPED and not profile.is_sensitivity:
            kept = {field: results[run.key].document.get(field) for field in _PLAN_FIELDS}
            write_atomically(_plan_path(name, instance), to_json(kept))
    return len(runs)


def _plan_path(name: str, instance: str) -> Path:
    return FOLDER / f"chapter6-{name}-{instance}.json"
