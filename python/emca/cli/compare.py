import argparse
import sys
from functools import partial

import pandas as pd

from emca.cli.arguments import DONE, FAILED, add_model, add_pairs, comma_list, examples
from emca.cli.studies import add_study_arguments, running_study, show_outcome
from emca.errors import InputError
from emca.study.comparison.comparing import SOLVERS, SUITE_SOLVERS, compare
from emca.study.comparison.reference import REFERENCE_SECONDS, REFERENCES, SHORT_SECONDS
from emca.study.comparison.repeating import differences, repeat
from emca.study.comparison.wording import answer
from emca.study.suites.catalogue import SUITES


def seed_list(text: str) -> list[int]:
    return list(map(int, comma_list(text)))


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instances", nargs="*", metavar="FILE.dat", help="files, or names such as 40_30_400_1")
    add("--suite", choices=SUITES, help="problems with proven optima, in place of files")
    add("--only", type=comma_list, default=(), metavar="PATTERN,...", help="some of its problems")
    defaults = f"default: {','.join(SOLVERS)}; for a suite, {','.join(SUITE_SOLVERS)}"
    add(
        "--solver",
        type=comma_list,
        metavar="S,...",
        help=f"names, or paths of AMPL solver drivers ({defaults})",
    )
    add("--method", type=comma_list, metavar="M,...", help="each on each solver (default: milp)")
    add(
        "--entry",
        action="append",
        default=[],
        metavar="[LABEL=]METHOD[@SOLVER]",
        help="one column of the tables; METHOD may be a .run file, and SOLVER defaults to highs",
    )
    add(
        "--reference",
        choices=REFERENCES,
        help="gaps are from the proven optimum (exact, the default) or from the best plan (best)",
    )
    add(
        "--reference-limit",
        type=float,
        metavar="SECONDS",
        help=f"of each proof (default {SHORT_SECONDS:g}, or {REFERENCE_SECONDS:g} if asked for)",
    )
    add("--seed", type=seed_list, default="0", metavar="N,...", help="default: 0")
    add("--time-limit", type=float, default=60, metavar="SECONDS", help="of each run (default 60)")
    add("--threads", type=int, default=1, metavar="N", help="of each run (default 1)")
    add_pairs(parser, "--set", help="a setting for every entry; see emca solve --help")
    add("--preset", help="of the instances given by name: A, B, C, A-omega or a .toml")
    add("--logs", action="store_true", help="keep each run's solver log in runs/")
    add("--repeat", metavar="FOLDER", help="make that study's runs again, and compare the costs")
    add("--yes", action="store_true", help="with --repeat: run the folder's code without asking")
    add_model(parser)
    add_study_arguments(parser)
    examples(
        parser,
        "emca compare a.dat --solver highs,scip --method milp,hc --time-limit 10 -o versus",
        "emca compare 40_30_400_1 --reference exact --entry hc --entry 'b=hc+ls-fi@tree' -o x",
        "emca compare --suite subproblems --time-limit 10 -o solvers",
        "emca compare --repeat versus -o again",
    )


def run(options: argparse.Namespace) -> int:
    if options.repeat is not None:
        return _repeat(options)
    with running_study():
        frame = compare(
            options.instances,
            options.output,
            suite=options.suite,
            only=options.only,
            solvers=options.solver,
            methods=options.method,
            entries=options.entry,
            reference=options.reference,
            reference_limit=options.reference_limit,
            seeds=options.seed,
            time_limit=options.time_limit,
            threads=options.threads,
            engine=options.engine,
            jobs=options.jobs,
            scheduler=options.scheduler,
            model=options.model,
            data=options.data,
            settings=dict(options.set),
            preset=options.preset,
            logs=options.logs,
        )
    is_for_paper = options.entry or options.reference
    show_outcome(options.output, *(["paper"] if is_for_paper else ["summary", "effort"]))
    print(answer(frame))
    return _told_of_faults(frame)


def _repeat(options: argparse.Namespace) -> int:
    configure(parser := argparse.ArgumentParser())
    for name, default in vars(parser.parse_args(["-o", ""])).items():
        is_free = name in ("repeat", "yes", "jobs", "scheduler", "output")
        if not is_free and getattr(options, name) != default:
            what = name.replace("_", "-")
            raise InputError(f"--repeat takes the study from its folder, so leave out the {what}")
    confirm = partial(_confirm, options.yes)
    with running_study():
        frames = repeat(options.repeat, options.output, confirm, options.jobs, options.scheduler)
    show_outcome(options.output)
    status = _told_of_faults(frames[1])
    lines, is_explained = differences(*frames)
    print(*lines, sep="\n")
    return status if is_explained else FAILED


def _confirm(is_allowed: bool, names: list[str]) -> None:
    printable = (name if name.isprintable() else ascii(name) for name in names)
    print(
        "this study runs code of its own, with your rights:",
        *printable,
        sep="\n  ",
        file=sys.stderr,
    )
    if not is_allowed and sys.stdin and sys.stdin.isatty():
        print("run it? [y/N] ", end="", file=sys.stderr, flush=True)
        is_allowed = sys.stdin.readline().strip().lower() in ("y", "yes")
    if not is_allowed:
        raise InputError("nothing was run; if you have read that code and trust it, add --yes")


def _told_of_faults(frame: pd.DataFrame) -> int:
    """Return the exit status."""
    for solver, runs in frame[frame.status == "unavailable"].groupby("solver"):
        print(f"{solver} was unavailable in {len(runs)} of its runs: {runs.note.iloc[0]}")
    failed = frame[frame.status.isin(("crashed", "rejected", "overran"))]
    for run in failed.drop_duplicates(["entry", "status"]).itertuples():
        print(f"{run.method} with {run.solver} {run.status} on {run.instance}: {run.note}")
    conflicts = frame[frame.contradiction != ""]
    for row in conflicts.itertuples():
        print(f"contradiction on {row.instance}: {row.solver} says {row.contradiction}")
    return FAILED if len(conflicts) else DONE
