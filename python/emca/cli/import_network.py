import argparse
import sys

from emca.cli.arguments import DONE, add_pairs, examples
from emca.cli.summary import describe, showing_log, size_advice
from emca.formats.dat_writer import write
from emca.importing.headers import NAMES
from emca.importing.network import import_network
from emca.importing.options import CHOICES
from emca.saving import require_writable
from emca.saving.kinds import FileKind


def box(text: str) -> list[float]:
    return list(map(float, text.split(",")))


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--sites",
        required=True,
        metavar="FILE",
        help="CSV, xlsx, GeoJSON, KML, KMZ, shapefile or GeoPackage, packed or not",
    )
    add("--traffic", metavar="FILE", help="users or traffic points (default: drawn at random)")
    add("-o", "--output", required=True, metavar="FILE.dat")
    add("--preset", default="A", help="the devices, radio and day: A (default), B, C or a .toml")
    add("--points", type=int, metavar="N", help="merge the users into N points, or draw N")
    add("--demand", type=float, metavar="MBPS", help="nominal demand where none is given")
    add("--site-cost", type=float, metavar="COST", help="where none is given")
    add("--grid", type=float, metavar="METRES", help="between coverage points (the preset's)")
    add("--box", type=box, metavar="W,S,E,N", help="keep only this area")
    add("--seed", type=int, default=0, metavar="N", help="for merging and drawing")
    add("--per-slot", choices=CHOICES["per_slot"], default="peak", help="of its times (peak)")
    add("--keep-colocated", action="store_true", help="rows at one position stay separate sites")
    add("--standing", metavar="DEVICE", help="what stands where the list names no device")
    add("--no-building", action="store_false", dest="building", help="allow only what stands")
    add(
        "--cover",
        default="sites",
        metavar="WHAT",
        help="sites (default), traffic or a polygon file",
    )
    add("--growth", type=float, default=1.0, metavar="FACTOR", help="multiply the traffic")
    add(
        "--electricity-price", type=float, metavar="PRICE", help="of one kWh (0.35 with --lifetime)"
    )
    add("--lifetime", type=float, metavar="YEARS", help="of the network (8 with a price)")
    add = parser.add_argument_group("for files that are ambiguous").add_argument
    add("--crs", help="the projection of positions in metres, such as EPSG:2154")
    add(
        "--units",
        choices=CHOICES["units"],
        help="of positions whose header has none; dms is DDMMSS",
    )
    add("--demand-unit", metavar="UNIT", help="of the demand columns, such as kb/s, GB or GB/day")
    add("--cost-unit", metavar="UNIT", help="of the cost column, such as EUR or kEUR")
    add("--sites-layer", metavar="NAME", help="the layer, sheet, KML folder or zipped file to read")
    add("--traffic-layer", metavar="NAME", help="likewise")
    add(
        "--swap-axes",
        choices=("sites", "traffic", "both"),
        help="the files that have latitude and longitude the wrong way round",
    )
    add("--keep-outliers", action="store_true", help="keep sites that lie far from the rest")
    add("--encoding", help="of text that is not UTF-8, such as cp1252")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add_pairs(parser, "--sites-column", help=f"ROLE=HEADER, where the roles are {', '.join(NAMES)}")
    add_pairs(parser, "--traffic-column", help="likewise")
    add_pairs(parser, "--status", help="WORD=existing, WORD=candidate, or WORD=DEVICE")
    add("--timezone", metavar="ZONE", help="the local zone for times in UTC, such as Asia/Tokyo")
    add("--drop-unusable", action="store_true", help="leave out rows that would stop the import")
    examples(parser, "emca import --sites sites.csv --traffic users.csv --points 20 -o town.dat")


def run(options: argparse.Namespace) -> int:
    inputs = options.sites, options.traffic, options.preset, options.cover
    require_writable(options.output, *inputs, kind=FileKind.INSTANCE)
    arguments = {
        name: value for name, value in vars(options).items() if name not in ("run", "output")
    }
    for what in ("sites", "traffic"):
        arguments[f"{what}_columns"] = dict(arguments.pop(f"{what}_column"))
    arguments["status"] = dict(options.status)
    with showing_log():
        instance = import_network(**arguments)
    write(instance, options.output)
    print(f"wrote {options.output}: {describe(instance)}")
    if advice := size_advice(instance):
        print(advice, file=sys.stderr)
    return DONE
