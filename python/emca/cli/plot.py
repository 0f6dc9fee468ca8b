import argparse

from emca.cli.arguments import DONE, FAILED, examples
from emca.cli.summary import print_violations, showing_log
from emca.formats.dat_reader import read
from emca.formats.solution_json import read_solution
from emca.plots.figures import format_of
from emca.plots.maps import plot
from emca.plots.scene import is_page
from emca.problem.check import check
from emca.saving import require_writable
from emca.saving.kinds import FileKind


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="FILE.dat")
    parser.add_argument("solution", metavar="SOL.json", nargs="?")
    parser.add_argument(
        "--slot", help="a slot's id, or all (default: the one with most faults, or the busiest)"
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="MAP.png",
        help="or .pdf, .svg; or .html, a page with a slider for the slot and a search for sites",
    )
    examples(
        parser,
        "emca plot a.dat a.json --slot all -o map.png",
        "emca plot a.dat a.json -o plan.html",
    )


def run(options: argparse.Namespace) -> int:
    if not is_page(options.output):
        format_of(options.output)
    kind = FileKind.MAP_PAGE if is_page(options.output) else FileKind.PICTURE
    require_writable(options.output, options.instance, options.solution, kind=kind)
    instance = read(options.instance)
    solution = read_solution(options.solution) if options.solution else None
    with showing_log():
        if is_page(options.output):
            from emca.plots.explorer import explore  # Plotly is slow to import

            explore(instance, solution, options.output, options.slot)
        else:
            plot(instance, solution, options.output, options.slot)
    print(f"wrote {options.output}")
    if solution is not None and (violations := check(instance, solution).violations):
        print_violations(violations)
        return FAILED
    return DONE
