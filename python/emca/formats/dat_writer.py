"""An instance as an AMPL data section, in the syntax that AMPL and MathProg share."""

import json
from collections.abc import Container, Iterable, Iterator
from itertools import chain

import numpy as np

from emca.formats.ampl_data import Member, literal, member_of
from emca.problem.arrays import Floats
from emca.problem.instance import Instance, validated
from emca.saving import PathLike, write_atomically

DEVICE_NAMES = "# device names: "
SITE_NAMES = "# site names: "
DRAWN_TRAFFIC = "# traffic: drawn at random"
ORIGIN = "# generated from: "


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance as an AMPL data file.

    Parameters
    ----------
    instance : Instance
        What to write.
    path : str or path
        The `.dat` file. It is replaced whole or not at all.
    """
    instance = validated(instance)
    extra = "".join(f"{statement.text}\n" for statement in instance.extra_data.statements)
    # In a comment, since emca.mod declares no such parameter.
    names = dict(zip(instance.devices, instance.device_names or (), strict=False))
    extra += f"{DEVICE_NAMES}{json.dumps(names)}\n" if names else ""
    extra += f"{SITE_NAMES}{json.dumps(instance.site_names)}\n" if instance.site_names else ""
    extra += f"{DRAWN_TRAFFIC}\n" if instance.traffic_is_drawn else ""
    origin = f"{ORIGIN}{' '.join(instance.origin.split())}\n" if instance.origin else ""
    write_atomically(path, f"data;\n{origin}{data_statements(instance)}{extra}end;\n")


def data_statements(instance: Instance, only: Container[str] | None = None) -> str:
    """Return the instance as data statements; with `only`, those of these names alone."""
    wanted = (lines for name, lines in _statements(instance) if only is None or name in only)
    return "".join(f"{line}\n" for lines in wanted for line in lines)


def members_of(instance: Instance) -> dict[str, list[Member]]:
    """Return each set's members, as the instance's file had them."""
    ids = {
        "J": instance.sites,
        "K": instance.devices,
        "L": [str(l + 1) for l in range(instance.shape[2])],
        "Ic": instance.coverage_points,
        "It": instance.traffic_points,
        "T": instance.slots,
    }
    odd = instance.extra_data.members
    return {name: [odd.get((name, one), member_of(one)) for one in ids[name]] for name in ids}


def _statements(instance: Instance) -> Iterator[tuple[str, Iterable[str]]]:
    sets = {name: list(map(literal, members)) for name, members in members_of(instance).items()}
    sites, devices, levels, ctps, ttps, slots = sets.values()
    for name, members in sets.items():
        yield name, [f"set {name} := {' '.join(members)};"]
    yield "beta", [f"param beta := {literal(instance.beta)};"]
    yield "phi", [f"param phi := {literal(instance.phi)};"]
    hours = (f"{slot} {literal(value)}" for slot, value in zip(slots, instance.delta, strict=True))
    yield "delta", [f"param delta := {'  '.join(hours)};"]
    yield "gamma", _table("gamma ", sites, devices, instance.gamma)
    yield "epsilon", _table("epsilon ", devices, levels, instance.epsilon)
    yield "capacity", _table("capacity ", devices, levels, instance.capacity)
    yield "p", _table("p ", ttps, slots, instance.traffic)
    for kind, ids, positions in (
        ("site", sites, instance.site_xy),
        ("ctp", ctps, instance.ctp_xy),
        ("ttp", ttps, instance.ttp_xy),
    ):
        if positions is not None:
            yield f"{kind}_x", _table("", ids, [f"{kind}_x", f"{kind}_y"], positions)
    if instance.crs is not None:
        yield "crs", [f"param crs := {literal(instance.crs)};"]

    options = [(j, k, l) for j in sites for k in devices for l in levels]
    tuples = np.array([f"({','.join(option)})" for option in options], dtype=object)
    for name, points, reach in (("COVER", ctps, instance.cover), ("SERVE", ttps, instance.serve)):
        yield (
            name,
            [f"set {name}[{at}] := {' '.join(tuples[reach[i]])};" for i, at in enumerate(points)],
        )
    if instance.quality.size:
        serve = instance.serve
        entries = zip(
            serve.rows.tolist(), serve.columns.tolist(), instance.quality.tolist(), strict=True
        )
        signals = (f"  {ttps[i]} {' '.join(options[n])} {literal(q)}" for i, n, q in entries)
        yield "q", chain(["param q :="], signals, [";"])


def _table(name: str, rows: list[str], columns: list[str], values: Floats) -> Iterator[str]:
    if rows:
        yield f"param {name}: {' '.join(columns)} :="
        for row, numbers in zip(rows, values.tolist(), strict=True):
            yield f"  {row} {' '.join(map(literal, numbers))}"
        yield ";"
