import argparse

from emca.cli.arguments import DONE, examples
from emca.cli.summary import describe
from emca.formats.dat_writer import write
from emca.generator.build import generate
from emca.saving import require_writable
from emca.saving.kinds import FileKind


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", help="TRAFFICPOINTS_SITES_COVERAGEPOINTS_INDEX")
    parser.add_argument("--preset", help="A, B, C, A-omega or a .toml (default: the size's group)")
    parser.add_argument("--seed", type=int, default=0, help="another instance of the same name")
    parser.add_argument("-o", "--output", required=True, metavar="FILE.dat")
    examples(parser, "emca generate 40_30_400_1 -o a.dat")


def run(options: argparse.Namespace) -> int:
    require_writable(options.output, options.preset, kind=FileKind.INSTANCE)
    instance = generate(options.name, options.preset, options.seed)
    write(instance, options.output)
    print(f"wrote {options.output}: {describe(instance)}")
    return DONE
