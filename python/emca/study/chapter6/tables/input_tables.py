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

_PUBLISHED_OMEGA = {"A": "0.3", "B": "1", "C": "0.12"}


def instances_table(profile: Profile, instance: Callable[[str], Instance]) -> Table:
    columns = []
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
        columns.append([str(len(names)), *spreads, shown(fmean(map(omega, drawn)), 2)])
    labels = ["Instances", "Side of the area [m]", "Sites", "Coverage points", "Traffic points"]
    labels += ["Devices", "Power levels", "Time slots", "Ω"]
    rows = [
        *zip(labels, *columns, strict=True),
        ("Ω in the thesis", *map(_PUBLISHED_OMEGA.__getitem__, profile.instances)),
    ]
    header = ["", *(f"GROUP {group}" for group in profile.instances)]
    return Numbered(
        "table-6.1", caption("table-6.1"), header, rows, "For this profile's instances."
    )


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
    return Numbered("table-6.2", caption("table-6.2"), header, rows)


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
        + (f"{preset.capacity[k, l]:g}", shown(radii.item(k, l), 0))
        for k, l in np.ndindex(radii.shape)
    ]
    header = "Device", "Level", "Transmitted [dBm]", "Consumed [W]", "Capacity [Mb/s]", "Radius [m]"
    note = "The radii are computed, with a link gain of 7 dB and powers cut to whole dBm."
    return Numbered("table-6.3", caption("table-6.3"), header, rows, note)
