"""`compare`: every instance, entry and seed under one limit."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import inf
from typing import Any

import pandas as pd

from emca.engines.known_solvers import OPEN_SOLVERS
from emca.engines.solvers import TREE
from emca.engines.user_function import Function
from emca.errors import InputError
from emca.formats.brackets import as_list
from emca.formats.dat_reader import instance_of
from emca.generator.build import generate
from emca.generator.names import is_name
from emca.modelling.user_model import UserModel
from emca.pipeline.methods import MethodLike
from emca.pipeline.run import require_fit
from emca.pipeline.supervision import RunOptions, require_valid_limits
from emca.problem.instance import Instance
from emca.saving import PathLike
from emca.study.comparison.entries import (
    Entries,
    Entry,
    cross_product,
    labelled,
    listed,
    name_solvers,
)
from emca.study.comparison.kit import INSTANCES, Kit
from emca.study.comparison.reference import (
    REFERENCE_SECONDS,
    REFERENCES,
    SHORT_SECONDS,
    reference_run,
)
from emca.study.comparison.reporting import Outline, report
from emca.study.run import Run
from emca.study.runner import Results, require_some_success, run_all
from emca.study.script_run import Script
from emca.study.store import require_fit_for_study
from emca.study.suites import catalogue
from emca.subproblems.kinds import Subproblem
from emca.subproblems.settings import Settings

SOLVERS = ("highs", "cbc", "scip", "glpk")
SUITE_SOLVERS = (*OPEN_SOLVERS, TREE)
_MOST_INSTANCES = 2_000
_MOST_RUNS = 100_000


def compare(
    instances: Sequence[Instance | PathLike] | Instance | PathLike = (),
    folder: PathLike | None = None,
    *,
    suite: str | None = None,
    only: Sequence[str] = (),
    solvers: Sequence[str | Function] | Function | None = None,
    methods: Sequence[MethodLike] | Function | None = None,
    entries: Entries = (),
    reference: str | None = None,
    reference_limit: float | None = None,
    seeds: Sequence[int] | int = (0,),
    time_limit: float = 60.0,
    threads: int = 1,
    engine: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    model: PathLike | None = None,
    data: PathLike | None = None,
    settings: Mapping[str, object] | None = None,
    preset: PathLike | None = None,
    logs: bool = False,
) -> pd.DataFrame:
    """Run a comparison, or go on with it, and write its report.

    Where a list is due, one item serves. Except for `instances`, so do names between commas.

    Parameters
    ----------
    instances : list of Instance, paths or names
        Give either these or a suite. A name such as "40_30_400_1" is generated.
    folder : str or path
        It gets the runs and the report. Runs that it holds already are not made again.
    suite : str, optional
        The name of a bundled set of problems with proven optima.
    only : list of str
        Patterns for the names of the suite's problems.
    solvers, methods : list
        Each as in `emca.solve`. Every method runs on every solver, but one that calls no solver
        runs once. A method may also be a `.run` script. With no entries, the default is "milp".
    entries : dict or list
        From a label to `METHOD@SOLVER`, to a method alone, or to a dict with the keys `method`,
        `solver` and `settings`; or a list of `LABEL=METHOD@SOLVER`. An entry with no solver runs
        on `solvers`, or else on HiGHS.
    reference : {None, "exact", "best"}
        Each instance's optimum is proven apart, and gaps are measured from it. With "best", no
        proof is made, and they are measured from the cheapest plan of any run.
    reference_limit : float, optional
        The seconds that each of those proofs may take: 30, or 600 if "exact" is asked for.
    seeds : list of int
        Each is a run of its own.
    time_limit : float
        The seconds of each run.
    threads : int
        The cores of each run.
    engine : {"auto", "ampl", "embedded"}
        As in `emca.solve`.
    jobs : int, optional
        The cores to keep busy; all of them by default.
    scheduler : str, optional
        The address of a Dask scheduler, to run on a cluster.
    model, data : str or path, optional
        As in `emca.solve_model`. Costs, bounds and statuses are then those of your model.
    settings : dict, optional
        As in `emca.solve`, for every entry. An entry's own settings come first.
    preset : str or path, optional
        As in `emca.generate`, for the instances that are given by name.
    logs : bool
        Whether to keep each run's solver log beside it.

    Returns
    -------
    pandas.DataFrame
        A row for each run.

    Raises
    ------
    InputError
        If an argument is wrong.
    EmcaError
        If no run worked. The report is written first, as it is on Ctrl-C.
    """
    instances = [instances] if isinstance(instances, (str, os.PathLike)) else as_list(instances)
    seeds = list(dict.fromkeys(as_list(seeds)))
    only = as_list(only)
    groups = _entries(methods, solvers, entries, SUITE_SOLVERS if suite else SOLVERS)
    if not ((instances or suite) and groups and all(groups) and seeds):
        raise InputError("a comparison needs an instance or a suite, a solver, a method and a seed")
    if (instances and suite) or (only and not suite):
        raise InputError("compare either instances, or a suite or some of its problems")
    if folder is None:
        raise InputError("a comparison needs a folder for its results")
    if reference not in (None, *REFERENCES):
        raise InputError(f"there is no reference {reference!r}; choose {', '.join(REFERENCES)}")
    options: dict[str, Any] = {
        "suite": suite,
        "only": only,
        "reference": reference,
        "reference_limit": reference_limit,
        "seeds": seeds,
        "time_limit": time_limit,
        "threads": threads,
        "engine": engine,
        "model": model,
        "data": data,
        "preset": preset,
        "logs": logs,
    }
    if reference_limit is None:
        reference_limit = REFERENCE_SECONDS if reference else SHORT_SECONDS
    if preset is not None and not any(map(_is_generated, instances)):
        raise InputError("a preset is for instances that are given by name, and there is none")
    shared = dict(settings or {})
    Settings.parse(shared)
    groups = [[replace(one, settings={**shared, **one.settings}) for one in g] for g in groups]
    for seed, seconds in product(seeds, (time_limit, reference_limit)):
        require_valid_limits(seconds, threads, seed)
    problems = catalogue.load(suite, only) if suite else []
    count = len(problems) + len(instances)
    _require_at_most(_MOST_INSTANCES, count, "instances")
    _require_at_most(_MOST_RUNS, count * sum(map(len, groups)) * len(seeds), "runs")
    require_fit_for_study(folder)
    stated = [problem.subproblem for problem in problems]
    named = _named(instances, preset)
    stated += [Subproblem("whole", instance) for instance in named]
    own_model = UserModel.in_use(model, data)
    if own_model and (suite or own_model.sense < 0):
        cause = "a comparison on an edited model takes instances, and an objective to minimise"
        raise InputError(cause, own_model.source.name)
    design = _Design(stated, seeds, time_limit, threads, engine, own_model, logs)
    for entry in labelled(groups):
        design.require_fit(entry, suite)
    is_provable = own_model is None or own_model.keeps_all
    exact = stated if is_provable and not suite and reference != "best" else []
    outline = Outline(
        suite,
        {problem.name: inf if problem.optimum is None else problem.optimum for problem in problems},
        [reference_run(one.instance, reference_limit, own_model, engine) for one in exact],
    )
    options["seeds"] = list(map(int, seeds))
    recipes = [str(item) if _is_generated(item) else None for item in instances]
    kit = Kit(
        _command(instances, groups, shared, options),
        options,
        list(zip(named, recipes, strict=True)),
        (run for _, run in replace(design, problems=stated[:1], seeds=[0]).runs(groups)),
    )
    if own_model and model is None:
        kit.add_edited_model(own_model.source.text)
    results: Results = {}
    runs: list[tuple[str, Run]] = []
    done: list[list[Entry]] = []
    try:
        # It goes round again if a method turns out to call its solver.
        while (needed := [design.needed(group, results) for group in groups]) != done:
            runs = design.runs(needed)
            done = needed
            wanted = [*outline.references, *(run for _, run in runs)]
            run_all(wanted, folder, jobs, scheduler, results)
    except KeyboardInterrupt:
        if any(run.key in results for _, run in runs):
            kit.save(folder, runs, results, report(folder, outline, runs, results))
        raise
    frame = report(folder, outline, runs, results)
    kit.save(folder, runs, results, frame)
    require_some_success((results[run.key] for _, run in runs), folder)
    return frame


def _command(
    instances: Sequence[Instance | PathLike],
    groups: list[list[Entry]],
    settings: Mapping[str, object],
    options: Mapping[str, Any],
) -> list[str] | None:
    """Return the arguments of `emca compare` that ask for the same study, if any do."""
    if any(entry.settings != settings for group in groups for entry in group):
        return None
    words = [
        f"{INSTANCES}/{n}.dat" if isinstance(item, Instance) else os.fspath(item)
        for n, item in enumerate(instances, 1)
    ]
    plain = [group for group in groups if not group[0].label]
    solvers = [entry.solver_name for group in plain[:1] for entry in group]
    crossed = [group for group in plain if [entry.solver_name for entry in group] == solvers]
    lists = {"method": [group[0].method_name for group in crossed], "solver": solvers}
    for entry in labelled([group for group in groups if group not in crossed]):
        words += "--entry", f"{entry.label}={entry.method_name}@{entry.solver_name}"
    for name, value in (lists | dict(options)).items():
        flag = "--" + name.replace("_", "-").replace("seeds", "seed")
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        words += [flag] if value is True else [flag, text] if value else []
    return words + [word for name in settings for word in ("--set", f"{name}={settings[name]}")]


def _require_at_most(most: int, count: int, what: str) -> None:
    if count > most:
        cause = f"too many {what} for one comparison: {count:,}, and the limit is {most:,}"
        raise InputError(f"{cause}; split it into several")


def _entries(
    methods: object, solvers: object, entries: Entries, default_solvers: Sequence[str]
) -> list[list[Entry]]:
    named = None if solvers is None else as_list(solvers)
    if methods is None and entries:
        if named and name_solvers(entries):
            raise InputError("every entry names its solver, so the list of solvers would go unused")
        return listed(entries, named)
    crossed = as_list("milp" if methods is None else methods)
    return cross_product(crossed, default_solvers if named is None else named) + listed(
        entries, named
    )


@dataclass(frozen=True)
class _Design:
    problems: list[Subproblem]
    seeds: list[int]
    time_limit: float
    threads: int
    engine: str
    model: UserModel | None
    logs: bool

    def require_fit(self, entry: Entry, suite: str | None) -> None:
        has_parts = any(problem.kind != "whole" for problem in self.problems)
        if has_parts and (entry.method.name != "milp" or entry.settings):
            cause = "goes straight to each solver, and takes no method or setting"
            raise InputError(f"the suite {suite} {cause}")
        RunOptions(entry.solver, model=self.model)
        if isinstance(entry.method, Script):
            entry.method.require_fit_for(entry.solver)
            if entry.settings:
                cause = "a script takes its options in brackets, not settings"
                raise InputError(cause, entry.method.name)
            if self.model:
                cause = f"a script reads its own emca.mod, so it cannot run on {self.model.name}"
                raise InputError(cause, entry.method.name)
            return
        for problem in self.problems:
            require_fit(problem.instance, entry.method, self.model)

    def needed(self, group: list[Entry], results: Results) -> list[Entry]:
        """Return a method's entries to run: only one, until a run shows that the solver matters."""
        first = next((entry for entry in group if not entry.solver.is_tree), group[0])
        if len(group) == 1 or not first.may_need_no_solver:
            return group
        records = (results.get(run.key) for _, run in self.runs([[first]]))
        matters = (
            record.status == "unavailable" or record.solver not in (None, TREE)
            for record in records
            if record
        )
        return group if any(matters) else [first]

    def runs(self, groups: list[list[Entry]]) -> list[tuple[str, Run]]:
        """Return the runs, each with the label of its entry."""
        triples = product(self.problems, labelled(groups), self.seeds)
        return [(entry.label, self._run(problem, entry, seed)) for problem, entry, seed in triples]

    def _run(self, problem: Subproblem, entry: Entry, seed: int) -> Run:
        return Run(
            *(problem.instance, entry.method.name, self.time_limit, entry.solver_name),
            *(self.engine, self.threads, seed, entry.settings),
            label=entry.method_name,
            model=self.model,
            subproblem=None if problem.kind == "whole" else problem,
            parsed=(entry.method, entry.solver),
            is_timed=True,
            keeps_log=self.logs and not entry.solver.is_tree,
        )


def _is_generated(item: Instance | PathLike) -> bool:
    return isinstance(item, str) and is_name(item) and not os.path.exists(item)


def _named(given: Sequence[Instance | PathLike], preset: PathLike | None) -> list[Instance]:
    """Return the instances, under names that tell them apart."""
    named: dict[str, Instance] = {}
    for item in given:
        instance = generate(str(item), preset) if _is_generated(item) else instance_of(item)
        name = instance.name
        copy = 1
        while name in named:
            copy += 1
            name = f"{instance.name} ({copy})"
        named[name] = replace(instance, name=name)
    return list(named.values())
