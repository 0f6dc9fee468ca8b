"""GeoJSON features as rows: points as they are, polygons by their centroids."""

from typing import Any

import numpy as np

from emca.errors import InputError
from emca.formats.files import PathLike
from emca.formats.solution_json import parse_json

GEOMETRY = "geometry x", "geometry y"


def read_features(
    text: str, path: PathLike
) -> tuple[list[str], list[tuple[int, list[Any]]], str | None]:
    """The header, the numbered rows, and the projection if the file names one."""
    document = parse_json(text, path)
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError("not GeoJSON: it has no list of features", path)
    records = []
    for number, feature in enumerate(features, 1):
        try:
            own_id = {"id": feature["id"]} if "id" in feature else {}
            position = dict(zip(GEOMETRY, _centre(feature.get("geometry")), strict=True))
            records.append(own_id | (feature.get("properties") or {}) | position)
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            raise InputError(f"feature {number}: this is not a valid feature", path) from None
    header = list(dict.fromkeys([*GEOMETRY, *(name for record in records for name in record)]))
    rows = [(n, [record.get(name) for name in header]) for n, record in enumerate(records, 1)]
    try:
        crs = str(document["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        crs = None
    return header, rows, None if crs is None or crs.endswith(("CRS84", ":4326")) else crs


def _centre(geometry: Any) -> tuple[Any, Any]:
    """Other geometries have no position, and are reported as such."""
    kind = geometry["type"] if geometry else None
    if kind == "Point" or (kind == "MultiPoint" and len(geometry["coordinates"]) == 1):
        x, y = np.array(geometry["coordinates"], dtype=float).ravel()[:2]
        return float(x), float(y)
    if kind not in ("Polygon", "MultiPolygon"):
        return "none", "none"
    polygons = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    origin = np.array(polygons[0][0][0][:2], dtype=float)
    area, moment = 0.0, np.zeros(2)
    for polygon in polygons:
        for n, ring in enumerate(polygon):
            here = np.array(ring, dtype=float)[:, :2] - origin
            ahead = np.roll(here, -1, axis=0)
            slices = here[:, 0] * ahead[:, 1] - ahead[:, 0] * here[:, 1]
            slices *= np.sign(slices.sum()) * (-1 if n else 1)  # later rings are holes
            area, moment = area + slices.sum(), moment + slices @ (here + ahead)
    x, y = origin + (moment / (3 * area) if area else 0)
    return float(x), float(y)
