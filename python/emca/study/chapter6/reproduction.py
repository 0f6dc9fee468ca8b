"""`reproduce`: the runs behind the chosen tables and figures, and the report."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from emca.engines.engine import Engine
from emca.engines.solvers import SolverSpec
from emca.errors import InputError
from emca.formats.brackets import as_list
from emca.generator.names import parse_name
from emca.modelling.user_model import UserModel
from emca.pipeline.supervision import RunOptions
from emca.problem.solution import Solution
from emca.saving import PathLike
from emca.study.chapter6 import catalogue, chapter_report, stored
from emca.study.chapter6.catalogue import Exhibit
from emca.study.chapter6.claims import explanations
from emca.study.chapter6.claims.method_figure import method_figure
from emca.study.chapter6.claims.verdicts import judge_all
from emca.study.chapter6.profiles import Draw, Profile, profile_named
from emca.study.chapter6.protocol import Runs, is_complete, planned
from emca.study.chapter6.published import Published, by_draw
from emca.study.chapter6.tables import summaries
from emca.study.chapter6.tables.exhibits import thesis_exhibits
from emca.study.report import Picture, Table, describe_machines
from emca.study.runner import Results, require_some_success, run_all
from emca.study.store import require_fit_for_study


def reproduce(
    folder: PathLike,
    exhibits: Sequence[str] = (),
    *,
    profile: str | None = None,
    solver: str | None = None,
    engine: str = "auto",
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    groups: Sequence[str] | None = None,
    per_size: int | None = None,
    published: bool = False,
) -> pd.DataFrame:
    """Regenerate the tables and figures of the thesis's Chapter 6, or go on with that.

    Parameters
    ----------
    folder : str or path
        It gets the runs and the report.
    exhibits : list of str
        Tables such as "6.4" and figures such as "fig6.4"; all of them by default.
    profile : str, optional
        The instances, solver and limits. The default is "quick", or "tree" with `published`.
    solver : str, optional
        In the place of the profile's.
    engine : {"auto", "ampl", "embedded"}
        As in `emca.solve`.
    time_limit : float, optional
        The seconds of each run, in the place of the profile's.
    jobs : int, optional
        The cores to keep busy; all of them by default.
    scheduler : str, optional
        The address of a Dask scheduler, to run on a cluster.
    groups : list of str, optional
        Only these of the groups "A", "B" and "C".
    per_size : int, optional
        Only the first few instances of each size.
    published : bool
        Solve nothing, and report the runs that are stored with emca.

    Returns
    -------
    pandas.DataFrame
        A row for each run.

    Raises
    ------
    InputError
        If an argument is wrong.
    EmcaError
        If no run worked.
    """
    exhibits = as_list(exhibits or ())
    groups = groups and as_list(groups)
    chosen = catalogue.choose(exhibits)
    if published:
        if engine != "auto" or any(
            given is not None for given in (solver, time_limit, scheduler, groups, per_size)
        ):
            raise InputError(
                "the published runs are read as they are: name no solver, engine, time limit, "
                "scheduler, group or number of instances"
            )
        return Published().write(folder, chosen, profile or "tree")
    if edited := UserModel.in_use(None):
        raise InputError(
            "it has been edited, and Chapter 6 is about the thesis's model", edited.source.name
        )
    name = "quick" if profile is None else profile
    scale = profile_named(name, solver, time_limit).narrowed(groups, per_size)
    if exhibits and scale.has_own_instances and not chosen.keys() <= scale.exhibits.keys():
        offered = " and ".join(scale.exhibits) or "its own tables"
        raise InputError(f"the profile {name} gives {offered}, and no numbered table")
    chosen = chosen if exhibits else scale.exhibits
    if not RunOptions(SolverSpec.parse(scale.solver), engine).solver.is_tree:
        with Engine(engine, scale.solver) as probe:
            if probe.may_refuse and scheduler is None:
                probe.choose()
    require_fit_for_study(folder)
    runs = planned(chosen, scale, engine)
    results: Results = {}

    def report() -> pd.DataFrame:
        ended = {key: run for key, run in runs.items() if run.key in results}
        frame = stored.rows_of(ended, results, scale)
        conditions = _conditions(name, scale, runs) + describe_machines(results)
        paragraphs = [chapter_report.INTRODUCTION, conditions]
        if len(ended) < len(runs):
            paragraphs.insert(0, f"The study was interrupted after {len(ended)} of its runs.")
        items = _items(chosen, scale, frame, ended, results)
        findings = None
        if _is_confirmed(scale, frame):
            findings = judge_all(by_draw(frame, scale)[Draw()])
        chapter_report.write(folder, paragraphs, frame, items, findings)
        return frame

    try:
        run_all(runs.values(), folder, jobs, scheduler, results)
    except KeyboardInterrupt:
        if results:
            report()
        raise
    frame = report()
    require_some_success(results.values(), folder)
    return frame


def _is_confirmed(profile: Profile, frame: pd.DataFrame) -> bool:
    return profile.purpose == "confirmation" and is_complete("fresh", frame)


def _conditions(name: str, profile: Profile, runs: Runs) -> str:
    limits = ", ".join(f"{profile.seconds[g]:g} s in Group {g}" for g in profile.instances)
    text = f"Profile {name}: {len(runs)} runs with {profile.solver} on one thread, "
    text += f"limited to {limits}. "
    if profile.is_as_published:
        text += "The solver had the thesis's models whole, and all limits are in its proportions. "
    if profile.purpose == "confirmation":
        text += "The protocol gives verdicts only when all of the profile's runs are there. "
    unpresolved = (instance for (_, instance, _), run in runs.items() if run.solver_options)
    if groups := {f"Group {parse_name(instance).group}" for instance in unpresolved}:
        text += f"The solver alone had no presolve in: {', '.join(sorted(groups))}. "
    return text


def _items(
    chosen: Mapping[str, Exhibit],
    profile: Profile,
    frame: pd.DataFrame,
    runs: Runs,
    results: Results,
) -> Iterator[Table | Picture]:
    def plan_of(instance: str, method: str) -> Solution | None:
        run = runs.get((Draw(), instance, method))
        return results[run.key].solution if run else None

    draws = by_draw(frame, profile)
    is_confirmed = _is_confirmed(profile, frame)
    if runs and profile.purpose == "exploration":
        yield from explanations.exhibits(draws[Draw()])
    elif runs and (profile.purpose == "tables" or is_confirmed):
        titled = {draw.title or "These runs": outcomes for draw, outcomes in draws.items()}
        sources = chapter_report.judged(titled)
        yield from chapter_report.verdicts(sources)
        yield from chapter_report.evidence(sources)
    if is_confirmed:
        yield method_figure(draws[Draw()])
    if "offset" in chosen or profile.is_sensitivity:
        yield summaries.offsets(draws if profile.is_sensitivity else {})
    if not profile.has_own_instances:
        if runs:
            yield summaries.effort(draws[Draw()])
        yield from thesis_exhibits(chosen, profile, draws[Draw()], plan_of)
