"""Fold a study into data/results/, and draw the figures of docs/replication.md.

python tools/publish_chapter6.py out/tree --profile tree
python tools/publish_chapter6.py                          # the figures alone
"""

import argparse
import sys
from pathlib import Path

from emca.cli.arguments import add_engine
from emca.errors import EmcaError, InputError
from emca.formats.csv_text import csv_text
from emca.plots.figures import save
from emca.saving import PathLike, to_json, write_atomically
from emca.study.chapter6 import stored
from emca.study.chapter6.catalogue import EXHIBITS
from emca.study.chapter6.profiles import Profile, profile_named
from emca.study.chapter6.protocol import planned
from emca.study.chapter6.published import Published
from emca.study.report import Picture, Table
from emca.study.store import Store

_DOCS = Path(__file__).parents[1] / "docs"
_MAPPED = {(e.instance, *e.methods) for e in EXHIBITS.values() if e.instance and e.methods}
_PLAN_FIELDS = "format", "status", "cost", "bound", "instance_hash", "stations", "assignment"
_DECIMALS = 4


def fold(folder: PathLike, name: str, profile: Profile, engine: str = "auto") -> int:
    """Store the profile's finished runs from a folder, over older ones; return their number.

    They are found by their keys and checked again, so the study need not have ended, and a run
    with other settings or instances cannot get in.
    """
    if not Path(folder, "runs").is_dir():
        raise InputError("this is no study folder: it has no runs/", folder)
    store = Store(folder)
    wanted = planned(profile.exhibits, profile, engine)
    results = {run.key: found for run in wanted.values() if (found := store.load(run))}
    runs = {
        key: run
        for key, run in wanted.items()
        if run.key in results and (run.after is None or run.after.key in results)
    }
    if not runs:
        raise InputError(f"it has no run of the profile {name} with this solver and limit", folder)
    old = stored.read(name)
    path = stored.runs_path(name)
    if len(old) and (
        set(old.solver) != {profile.solver}
        or not stored.limits(old).items() <= profile.seconds.items()
    ):
        raise InputError("its runs have another solver or limit; delete it to start anew", path)
    new = stored.rows_of(runs, results, profile)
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
            write_atomically(stored.plan_path(name, instance), to_json(kept))
    return len(runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", help="of `emca reproduce`, finished or not")
    parser.add_argument("--profile", choices=stored.STORED_PROFILES, default="tree")
    parser.add_argument("--solver", help="if the study named one")
    parser.add_argument("--time-limit", type=float, help="if the study named one")
    add_engine(parser)
    options = parser.parse_args()
    if options.folder:
        profile = profile_named(options.profile, options.solver, options.time_limit)
        print(f"stored {fold(options.folder, options.profile, profile, options.engine)} runs")
    for item in Published().overview():
        if isinstance(item, Picture):
            save(item.figure, _DOCS / f"{item.name}.png")
        elif isinstance(item, Table) and item.name == "runs":
            print(item.markdown())


if __name__ == "__main__":
    try:
        main()
    except EmcaError as error:
        sys.exit(str(error))
