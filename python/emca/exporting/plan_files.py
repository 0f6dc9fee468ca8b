"""A plan for a spreadsheet or a GIS, in the coordinates that the sites came in."""

import json
from typing import Any

import numpy as np

from emca.formats.csv_text import csv_text
from emca.importing import systems
from emca.problem.arrays import Floats
from emca.problem.instance import Instance, slot_times
from emca.problem.plan import SWITCHED_OFF, Plan, change_by_site, standing_devices
from emca.problem.solution import Solution

_Record = dict[str, Any]


def plan_csv(instance: Instance, solution: Solution) -> str:
    """Return a row for each station, then one for each traffic point with its servers by slot."""
    records = _records(instance, solution)
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = (list(map(record.get, header)) for record in records)
    return "\ufeff" + csv_text(header, rows)  # the mark tells Excel that this is UTF-8


def plan_geojson(instance: Instance, solution: Solution) -> str:
    instance.positions("GeoJSON")
    east, north = _axes(instance)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [record.pop(east), record.pop(north)]},
            "properties": record,
        }
        for record in _records(instance, solution)
    ]
    document: _Record = {"type": "FeatureCollection"}
    if instance.crs and not instance.crs.startswith(systems.LOCAL):
        document["crs"] = {"type": "name", "properties": {"name": instance.crs}}
    return json.dumps(document | {"features": features}, ensure_ascii=False) + "\n"


def _axes(instance: Instance) -> tuple[str, str]:
    came_in_degrees = instance.crs and instance.crs.startswith(systems.LOCAL)
    return ("longitude", "latitude") if came_in_degrees else ("x", "y")


def _positions(instance: Instance, xy: Floats | None, count: int) -> list[_Record]:
    if xy is None:
        return [{}] * count
    if instance.crs and instance.crs.startswith(systems.LOCAL):
        systems.require_self_contained(instance.crs)
        xy = systems.transformed(xy, instance.crs, systems.WGS84).round(7)
    return [dict(zip(_axes(instance), position, strict=True)) for position in xy.tolist()]


def _records(instance: Instance, solution: Solution) -> list[_Record]:
    plan = Plan.from_solution(instance, solution)

    def by_slot(name: str, values: list[Any]) -> _Record:
        return {f"{name}_{slot}": value for slot, value in zip(instance.slots, values, strict=True)}

    site_at = _positions(instance, instance.site_xy, len(instance.sites))
    point_at = _positions(instance, instance.ttp_xy, len(instance.traffic_points))
    change = change_by_site(instance, plan)
    standing = standing_devices(instance)
    is_asleep = plan.is_asleep(instance)

    def site(kind: str, j: int, k: int) -> _Record:
        record = {"kind": kind, "id": instance.sites[j], **site_at[j]}
        record["device"] = instance.devices[k]
        record |= {"device_name": instance.device_names[k]} if instance.device_names else {}
        return record | ({"change": change[j]} if change else {})

    stations = [
        site("station", j, plan.device[j])
        | {"installation_cost": float(instance.gamma[j, plan.device[j]])}
        | by_slot("level", (plan.level[j] + 1).tolist())
        | by_slot("traffic", np.sum(instance.traffic, 0, where=plan.server == j).round(6).tolist())
        | by_slot("time", slot_times(instance))
        | by_slot("state", np.where(is_asleep[j], "asleep", "on").tolist())
        | by_slot("watts", instance.epsilon[plan.device[j], plan.level[j]].tolist())
        for j in plan.sites.tolist()
    ]
    stations += [site(kind, j, standing[j]) for j, kind in change.items() if kind == SWITCHED_OFF]
    points = [
        {"kind": "traffic point", "id": point, **point_at[i]}
        | by_slot("traffic", instance.traffic[i].tolist())
        | by_slot("server", [instance.sites[j] for j in plan.server[i]])
        for i, point in enumerate(instance.traffic_points)
    ]
    return stations + points
