import argparse

from emca.cli.arguments import DONE, comma_list, examples
from emca.cli.studies import add_study_arguments, running_study, show_outcome
from emca.study.chapter6.catalogue import choose
from emca.study.chapter6.profiles import PROFILES
from emca.study.chapter6.reproduction import reproduce


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "exhibits",
        nargs="*",
        metavar="TABLE",
        help="6.1 to 6.27, fig6.4, modulation, claims, offset (default: all)",
    )
    add("--published", action="store_true", help="solve nothing: report the runs stored with emca")
    add(
        "--profile",
        choices=PROFILES,
        help="quick (the default, at most 10 min on two cores), standard (4 h) and thesis (17 "
        "days) differ in instances and limits; tree has all 85 on the tree; original is the "
        "thesis's protocol; sensitivity draws Group A in other ways; fresh is the confirmatory "
        "study, limits its exploratory runs, and scaled the test of the main conclusion",
    )
    add(
        "--solver",
        help="default: highs; cpsat in scaled; tree in tree, sensitivity, fresh and limits",
    )
    add(
        "--time-limit", type=float, metavar="SECONDS", help="of each run, in place of the profile's"
    )
    add("--group", type=comma_list, metavar="A,B,C", help="only these groups")
    add("--per-size", type=int, metavar="N", help="only the first N instances of each size")
    add_study_arguments(parser)
    examples(
        parser,
        "emca reproduce --published -o chapter6",
        "emca reproduce 6.3 6.6 fig6.14 -o chapter6",
        "emca reproduce --profile tree --group A -o tree",
        "emca reproduce --profile original --solver cplex -o original",
    )


def run(options: argparse.Namespace) -> int:
    with running_study():
        reproduce(
            options.output,
            options.exhibits,
            profile=options.profile,
            solver=options.solver,
            engine=options.engine,
            time_limit=options.time_limit,
            jobs=options.jobs,
            scheduler=options.scheduler,
            groups=options.group,
            per_size=options.per_size,
            published=options.published,
        )
    named = [*choose(options.exhibits), "not-run"] if options.exhibits else []
    if options.published or not named or "claims" in named:
        named[:0] = "conclusion", "verdicts"
    show_outcome(options.output, *named)
    return DONE
