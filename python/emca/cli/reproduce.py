import argparse

from emca.cli.arguments import DONE, examples
from emca.cli.studies import add_study_arguments, running_study, show_outcome
from emca.study.chapter6.catalogue import PROFILES
from emca.study.chapter6.reproduction import reproduce


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "exhibits",
        nargs="*",
        metavar="TABLE",
        help="6.1 to 6.27, fig6.4, modulation (default: all)",
    )
    add(
        "--profile",
        choices=PROFILES,
        default="quick",
        help="on two cores, at most: quick (default) 12 min, standard 4.1 h, thesis 17 days",
    )
    add("--solver", default="highs", help="default: highs")
    add(
        "--time-limit", type=float, metavar="SECONDS", help="of each run, in place of the profile's"
    )
    add_study_arguments(parser)
    examples(parser, "emca reproduce 6.3 6.6 fig6.14 -o chapter6")


def run(options: argparse.Namespace) -> int:
    with running_study():
        frame = reproduce(
            options.output,
            options.exhibits,
            profile=options.profile,
            solver=options.solver,
            engine=options.engine,
            time_limit=options.time_limit,
            jobs=options.jobs,
            scheduler=options.scheduler,
        )
    show_outcome(options.output, None if frame.empty else "verdicts")
    return DONE
