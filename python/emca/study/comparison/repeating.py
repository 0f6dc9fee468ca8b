"""Making a comparison's runs again from its folder alone."""

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from emca.engines.known_solvers import EMBEDDED_SOLVERS
from emca.engines.solvers import TREE
from emca.errors import InputError, counted
from emca.formats.brackets import name_and_options, split
from emca.formats.dat_reader import instance_of
from emca.formats.solution_json import read_json
from emca.generator.build import generate
from emca.pipeline.methods import STAGES
from emca.problem.instance import Instance
from emca.saving import PathLike
from emca.study.comparison.comparing import compare
from emca.study.comparison.kit import FILES, INSTANCES, MANIFEST, OUTCOME
from emca.study.report import shown

_OPTIONS = (
    "suite only reference reference_limit seeds time_limit threads engine model data preset logs"
)
_RUN = ["instance", "entry", "seed"]
_CENT = 0.005


def repeat(
    source: PathLike,
    folder: PathLike,
    confirm: Callable[[list[str]], None],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows of the study in `source`, and those of its repetition in `folder`.

    Before any of its code runs, `confirm` gets a line for each file and entry. It raises to refuse.
    """
    root = Path(source).absolute()
    path = Path(source, MANIFEST)
    if not path.is_file():
        cause = f"it has no {MANIFEST}; run the study's own command again, which adds that"
        raise InputError(cause, source)
    if Path(folder).resolve() == root.resolve():
        raise InputError("a repetition needs another folder than the study's", folder)
    manifest = read_json(path)
    try:
        options = {name: manifest["options"][name] for name in _OPTIONS.split()}
        entries = {
            label: entry | {name: str(entry[name]) for name in ("method", "solver")}
            for label, entry in manifest["entries"].items()
            if entry
        }
        recipes = [dict(one) for one in manifest["instances"]]
        before = pd.DataFrame(manifest["runs"], columns=list(OUTCOME)).astype(OUTCOME)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError("it lacks a field or has a malformed one", path) from None
    if not entries:
        raise InputError("its entries were functions in memory, which a folder does not hold", path)
    target = Path(folder).absolute()
    # In a copy, since the code may write beside itself.
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        names = _copied(root / FILES)
        code = [
            f"the entry {label}: {entry['method']} on {entry['solver']}"
            for label, entry in entries.items()
            if not _is_built_in(entry["method"], entry["solver"])
        ]
        code += [f"the model {options['model']}"] if options["model"] else []
        if code or set(map(Path.as_posix, names)) - {options["preset"]}:
            confirm([*code, *(str(Path(source, FILES, name)) for name in names)])
        instances = [_instance(recipe, root, options["preset"]) for recipe in recipes]
        if not any(isinstance(instance, str) for instance in instances):
            options["preset"] = None
        after = compare(
            instances, target, entries=entries, jobs=jobs, scheduler=scheduler, **options
        )
    return before, after


def differences(before: pd.DataFrame, after: pd.DataFrame) -> tuple[list[str], bool]:
    """Return lines that say which costs differ, and whether time limits can explain them all."""
    both = before.merge(after, on=_RUN, suffixes=("", "_now"))
    is_same = ((both.cost - both.cost_now).abs() < _CENT) | (
        both.cost.isna() & both.cost_now.isna()
    )
    both["was_cut"] = both.hit_time_limit | both.hit_time_limit_now
    lines = []
    for run in both[~is_same].itertuples():
        then = run.status if pd.isna(run.cost) else shown(run.cost, 2)
        now = run.status_now if pd.isna(run.cost_now) else shown(run.cost_now, 2)
        line = f"{run.instance}, {run.entry}, seed {run.seed}: {then} then, {now} now"
        if run.cost and pd.notna(change := run.cost_now - run.cost):
            line += f" ({change:+.2f}, {change / abs(run.cost):+.2%})"
        lines.append(line + ("; a limit cut it short" if run.was_cut else ""))
    lines.append(f"{is_same.sum()} of {counted(len(both), 'run')} gave the same cost, to the cent.")
    if len(both) < len(before):
        lines.append(f"{len(before) - len(both)} of the study's runs could not be made again.")
    return lines, bool((is_same | both.was_cut).all())


def _copied(files: Path) -> list[Path]:
    """Return the names of the folder's files, which are now in the current folder too."""
    names = sorted(path.relative_to(files) for path in files.rglob("*") if path.is_file())
    for name in names:
        name.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(files / name, name)
        os.chmod(name, 0o700)  # one may be a solver
    return names


def _is_built_in(method: str, solver: str) -> bool:
    """Return that from the names alone, since parsing a user's method loads its code."""
    stages = (name_and_options(stage)[0] for stage in split(method, "+"))
    # A solver with options is not, since an option can have it write a file.
    return all(name in STAGES for name in stages) and solver.lower() in (TREE, *EMBEDDED_SOLVERS)


def _instance(recipe: dict[str, Any], root: Path, preset: str | None) -> Instance | str:
    name = str(recipe.get("name"))
    if "generate" in recipe:
        instance = generate(str(recipe["generate"]), preset)
    else:
        instance = instance_of(root / INSTANCES / Path(str(recipe.get("file"))).name)
    if instance.fingerprint != recipe.get("hash"):
        raise InputError(f"the instance {name} differs from the one that the study had", root)
    return name if recipe.get("generate") == name else replace(instance, name=name)
