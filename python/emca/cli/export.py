import argparse
from pathlib import Path

from emca.cli.arguments import DONE, FAILED, comma_list, examples
from emca.cli.summary import print_violations, showing_log
from emca.errors import InputError, counted
from emca.exporting.export import export
from emca.formats.dat_reader import read
from emca.formats.solution_json import read_solution
from emca.problem.check import check
from emca.saving import require_writable
from emca.saving.kinds import FileKind
from emca.study.suites.exporting import export_suite

_KINDS = {
    ".mps": FileKind.MODEL,
    ".lp": FileKind.MODEL,
    ".csv": FileKind.PLAN_TABLE,
    ".geojson": FileKind.PLAN_LAYER,
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="FILE.dat", nargs="?")
    parser.add_argument("solution", metavar="SOL.json", nargs="?")
    parser.add_argument("--suite", metavar="NAME", help="ladder or subproblems, in place of a file")
    parser.add_argument(
        "--only", type=comma_list, default=(), metavar="PATTERN,...", help="some of its problems"
    )
    targets = ".mps or .lp; with a solution, .csv or .geojson; with a suite, a folder"
    parser.add_argument("-o", "--output", required=True, help=targets)
    examples(
        parser,
        "emca export a.dat -o a.mps",
        "emca export a.dat a.json -o plan.csv",
        "emca export --suite subproblems -o mps",
    )


def run(options: argparse.Namespace) -> int:
    if bool(options.instance) == bool(options.suite) or (options.only and not options.suite):
        raise InputError("export either an instance, or a --suite or some of its problems")
    if options.suite:
        with showing_log():
            count = export_suite(options.suite, options.output, options.only)
        print(f"wrote {counted(count, 'MPS file')}, with data and optima, to {options.output}")
        return DONE
    kind = _KINDS.get(Path(options.output).suffix.lower())
    require_writable(options.output, options.instance, options.solution, kind=kind)
    instance = read(options.instance)
    solution = read_solution(options.solution) if options.solution else None
    if solution is not None and (violations := check(instance, solution).violations):
        print_violations(violations)
        return FAILED
    export(instance, options.output, solution)
    print(f"wrote {options.output}")
    return DONE
