import argparse

from emca.cli.arguments import DONE, FAILED, add_model, add_pairs, comma_list, examples
from emca.cli.studies import add_study_arguments, running_study, show_outcome
from emca.study.comparison.comparing import SOLVERS, SUITE_SOLVERS, compare
from emca.study.comparison.reference import REFERENCE_SECONDS, REFERENCES, SHORT_SECONDS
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
        help=f"of each proof (default {SHORT_SECONDS:g}, or {REFERENCE_SECONDS:g} if exact is named)",
    )
    add("--seed", type=seed_list, default="0", metavar="N,...", help="default: 0")
    add("--time-limit", type=float, default=60, metavar="SECONDS", help="of each run (default 60)")
    add("--threads", type=int, default=1, metavar="N", help="of each run (default 1)")
    add_pairs(parser, "--set", help="a setting for every entry; see emca solve --help")
    add("--preset", help="of the instances given by name: A, B, C, A-omega or a .toml")
    add("--logs", action="store_true", help="keep each run's solver log in runs/")
    add_model(parser)
    add_study_arguments(parser)
    examples(
        parser,
        "emca compare a.dat --solver highs,scip --method milp,hc --time-limit 10 -o versus",
        "emca compare 40_30_400_1 --reference exact --entry hc --entry 'b=hc+ls-fi@tree' -o x",
        "emca compare --suite subproblems --time-limit 10 -o solvers",
    )


def run(options: argparse.Namespace) -> int:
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
    show_outcome(options.output, "paper" if is_for_paper else "summary")
    print(answer(frame))
    for solver, runs in frame[frame.status == "unavailable"].groupby("solver"):
        print(f"{solver} was unavailable in {len(runs)} of its runs: {runs.note.iloc[0]}")
    failed = frame[frame.status.isin(("crashed", "rejected", "overran"))]
    for run in failed.drop_duplicates(["entry", "status"]).itertuples():
        print(f"{run.method} with {run.solver} {run.status} on {run.instance}: {run.note}")
    conflicts = frame[frame.contradiction != ""]
    for row in conflicts.itertuples():
        print(f"contradiction on {row.instance}: {row.solver} says {row.contradiction}")
    return FAILED if len(conflicts) else DONE
