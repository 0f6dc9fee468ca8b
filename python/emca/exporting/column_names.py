"""Ids that the names in an exported model can hold."""

from dataclasses import replace

from emca.problem.instance import Instance
from emca.subproblems.on_milp.formulation import Formulation

# CBC renames every column of an LP file for one longer name, and overruns a buffer in an MPS file.
_LONGEST_NAME = {".lp": 100, ".mps": 159}
_AROUND_THE_IDS = len("ClosestAssignment[,,,30,]")


def nameable(instance: Instance, suffix: str) -> Instance:
    """Return the instance, with positions for each kind of id that would spoil a name there."""
    part = Formulation(instance).part
    ids = {kind: getattr(part, kind) for kind in ("traffic_points", "sites", "devices", "slots")}

    def number(kind: str) -> None:
        ids[kind] = tuple(str(n + 1) for n in range(len(ids[kind])))

    def width(kind: str) -> int:
        return max(map(len, ids[kind]), default=0)

    for kind in ids:
        if suffix == ".lp" and any("+" in one for one in ids[kind]):
            number(kind)
    for kind in sorted(ids, key=width, reverse=True):
        if _AROUND_THE_IDS + sum(map(width, ids)) > _LONGEST_NAME[suffix]:
            number(kind)
    return replace(instance, **ids)
