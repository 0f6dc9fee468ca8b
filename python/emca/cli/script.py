import argparse

from emca.ampl_runner.launch import run_prompt, run_script
from emca.ampl_runner.outputs import copy_scripts
from emca.cli.arguments import DONE, add_engine, add_pairs, examples


def configure(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "script",
        nargs="?",
        metavar="FILE.run",
        help="yours, or a bundled one; with none, an ampl: prompt",
    )
    what.add_argument("--copy-to", metavar="FOLDER", help="copy the bundled scripts, for editing")
    add_pairs(parser, "-O", "--option", help="set an AMPL option, such as emca_data or solver")
    parser.add_argument("--solver", help="use this solver, whichever the script names")
    add_engine(parser)
    examples(
        parser,
        "emca script greedy.run -O emca_data=a.dat -O emca_criterion=4 -O emca_solution=a.json",
        "emca script diet.run --solver scip",
        "emca script --copy-to mine",
    )


def run(options: argparse.Namespace) -> int:
    if options.copy_to:
        copy_scripts(options.copy_to)
        print(f"copied scripts/, models/, data/instances/ and data/presets/ to {options.copy_to}")
        return DONE
    if options.script is None:
        return run_prompt(dict(options.option), options.engine, options.solver)
    return run_script(options.script, dict(options.option), options.engine, solver=options.solver)
