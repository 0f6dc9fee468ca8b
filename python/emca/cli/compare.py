import argparse

from emca.cli.arguments import DONE, FAILED, comma_list, examples
from emca.cli.studies import add_study_arguments, running_study, show_outcome
from emca.study.comparison import compare


def seed_list(text: str) -> list[int]:
    return list(map(int, comma_list(text)))


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instances", nargs="+", metavar="FILE.dat")
    add("--solver", type=comma_list, default="highs,cbc,scip,glpk", help="default: %(default)s")
    add("--method", type=comma_list, default="milp", metavar="M,...", help="default: milp")
    add("--seed", type=seed_list, default="0", metavar="N,...", help="default: 0")
    add("--time-limit", type=float, default=60, metavar="SECONDS", help="of each run (default 60)")
    add("--threads", type=int, default=1, metavar="N", help="of each run (default 1)")
    add_study_arguments(parser)
    examples(
        parser, "emca compare a.dat --solver highs,scip --method milp,hc --time-limit 10 -o versus"
    )


def run(options: argparse.Namespace) -> int:
    with running_study():
        frame = compare(
            options.instances,
            options.output,
            solvers=options.solver,
            methods=options.method,
            seeds=options.seed,
            time_limit=options.time_limit,
            threads=options.threads,
            engine=options.engine,
            jobs=options.jobs,
            scheduler=options.scheduler,
        )
    show_outcome(options.output, "summary")
    conflicts = frame[frame.contradiction != ""]
    for row in conflicts.itertuples():
        print(f"contradiction on {row.instance}: {row.solver} says {row.contradiction}")
    return FAILED if len(conflicts) else DONE
