import argparse
from pathlib import Path

from emca.cli.arguments import DONE, INTERRUPTED, examples
from emca.cli.summary import showing_log
from emca.errors import money
from emca.formats.dat_reader import read_with_extra_data
from emca.study.tradeoff import tradeoff


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="FILE.dat")
    add("--method", default="exact", help="of each solve (default: exact)")
    add("--solver", default="tree", help="of that method (default: tree)")
    add("--time-limit", type=float, default=600, metavar="SECONDS", help="in all (default 600)")
    add("--jobs", type=int, metavar="N", help="cores to use (default: all)")
    add("-o", "--output", required=True, metavar="FOLDER")
    examples(parser, "emca tradeoff a.dat -o tradeoff")


def run(options: argparse.Namespace) -> int:
    keywords = {name: getattr(options, name) for name in ("method", "solver", "time_limit", "jobs")}
    instance = read_with_extra_data(options.instance)
    with showing_log():
        frame = tradeoff(instance, options.output, **keywords)
    shown = frame[["point", "capex", "energy_kwh_per_year", "cost", "stations", "proven", "role"]]
    print(shown.to_string(index=False, float_format=money))
    joint = frame[frame.role.str.contains("joint")].iloc[0]
    if joint.point == 1:
        print("the two-step plan, of least building cost, is the best joint plan too")
    else:
        saving = money(round(joint.saving, 1) or joint.saving)
        savings = f"{saving} and {joint.saved_kwh_per_year:,.0f} kWh a year"
        print(f"joint planning saves {savings} over the two-step plan")
        if not frame.proven[0]:
            print("that two-step plan is not proven, so the saving may be overstated")
    if instance.traffic_is_drawn:
        print("these plans are for traffic that was drawn at random")
    if not (frame.proven & frame.next_is_proven).all():
        print(
            "not all of this is proven, so better plans may exist; a longer --time-limit may tell"
        )
    print(f"wrote {Path(options.output, 'tradeoff.csv')}, tradeoff.png and plans/")
    return INTERRUPTED if frame.attrs["interrupted"] else DONE
