"""Tables 6.1 to 6.3: what the instances are made of."""

from collections.abc import Callable
from statistics import fmean

import numpy as np

from emca.generator import library
from emca.generator.preset import load_preset
from emca.problem.instance import Instance
from emca.study.chapter6.catalogue import caption
from emca.study.chapter6.profiles import Profile
from emca.study.chapter6.tables.result_tables import Numbered
from emca.study.report import Table, shown

_THESIS_INSTANCES = {
    "A": "20, 2000 / 6000, 30 / 40 / 50, 400 / 626 / 900, 40 / 50 / 70, 3, 4, 6, 0.3",
    "B": "60, 10000, 10 / 15 / 20, 121, 20 / 30 / 40 / 50 / 60, 3, 5, 6, 1",
    "C": "5, 6000 / 10000, 200 / 220 / 400 / 450 / 500, 961 / 1296 / 1681 / 2601, "
    "70 / 80 / 90 / 150, 3, 2, 8, 0.12",
}
_THESIS_RADII = (1347, 1193, 1123, 0), (994, 880, 828, 0), (353, 313, 294, 0)


def instances_table(profile: Profile, instance: Callable[[str], Instance]) -> Table:
    rows = []
    for group, names in profile.instances.items():
        drawn = list(map(instance, names))
        preset = load_preset(group)
        figures = [
            (round(preset.side(len(one.cover))), len(one.sites), len(one.cover), len(one.serve))
            + (*one.shape[1:], len(one.slots))
            for one in drawn
        ]
        spreads = [
            " / ".join(map(str, sorted(set(values)))) for values in zip(*figures, strict=True)
        ]
        rows.append([group, "ours", str(len(names)), *spreads, shown(fmean(map(omega, drawn)), 2)])
        rows.append([group, "thesis", *_THESIS_INSTANCES[group].split(", ")])
    header = ["Group", "Source", "Instances", "Side of the area [m]", "Sites", "Coverage points"]
    header += ["Traffic points", "Devices", "Power levels", "Time slots", "Ω"]
    note = "Ω is the share of the coverage points that one station can reach."
    return Numbered("table-6.1", caption("table-6.1"), header, rows, note)


def omega(instance: Instance) -> float:
    """Return the mean share of coverage points that the widest device reaches at full power."""
    reached = instance.covered_by.sizes.reshape(instance.shape)[:, :, 0]
    return float(reached.mean(axis=0).max() / len(instance.cover))


def slots_table() -> Table:
    preset = load_preset("A")
    slots = zip(preset.hours.cumsum(), preset.hours, preset.fractions, strict=True)
    rows = [
        (f"t{n}", f"{end - hours:g}:00 / {end:g}:00", f"{hours:g}", f"{fraction:g}")
        for n, (end, hours, fraction) in enumerate(slots, 1)
    ]
    header = "Time slot", "Start / end", "Hours", "Fraction of nominal traffic"
    return Numbered("table-6.2", caption("table-6.2"), header, rows, "These are the thesis's too.")


def devices_table() -> Table:
    preset = load_preset("A")
    radii = library.ranges(preset)
    rows = [
        (
            f"D{k + 1}",
            f"L{l + 1}",
            shown(preset.power_dbm.item(k, l), 0),
            f"{preset.consumption_w[k, l]:g}",
        )
        + (f"{preset.capacity[k, l]:g}", shown(radii.item(k, l), 0), str(_THESIS_RADII[k][l]))
        for k, l in np.ndindex(radii.shape)
    ]
    header = "Device", "Level", "Transmitted [dBm]", "Consumed [W]", "Capacity [Mb/s]", "Radius [m]"
    note = "The radii are computed, with a link gain of 7 dB and powers cut to whole dBm."
    note += " The rest is the thesis's."
    return Numbered("table-6.3", caption("table-6.3"), (*header, "In the thesis"), rows, note)
