"""Features as rows, from GeoJSON, JSON records or KML. No link in them is followed."""

import json
import logging
import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely

from emca.errors import InputError
from emca.formats.solution_json import parse_json
from emca.importing.sheet import GEOMETRY, Choose, Sheet, body, require_few

log = logging.getLogger("emca")
Feature = tuple[Any, Mapping[str, Any]]  # a Shapely geometry or None, and the values by name


def feature_sheet(features: list[Feature], source: str, crs: str | None = None) -> Sheet:
    """Return features as a sheet. Features with no shape at all are a plain table."""
    names = list(dict.fromkeys(name for _, values in features for name in values))
    shapes = [shape for shape, _ in features]
    if all(shape is None for shape in shapes):
        rows = ([*map(values.get, names)] for _, values in features)
        return Sheet(source, names, body(enumerate(rows, 1), len(names), source), "record")
    rows = ([*_position(shape), *map(values.get, names)] for shape, values in features)
    filled = body(enumerate(rows, 1), len(names), source)
    polygons = [part for part in shapely.get_parts(shapes) if part.geom_type == "Polygon"]
    return Sheet(source, [*GEOMETRY, *names], filled, "feature", crs=crs, polygons=polygons)


def _position(shape: Any) -> tuple[Any, Any]:
    """Return the position of a point, or the centroid of an area.

    Other shapes give their kind instead, for a message to quote.
    """
    if shape is None or shape.is_empty:
        return None, None
    parts = getattr(shape, "geoms", [shape])
    points = [part for part in parts if part.geom_type == "Point" and not part.is_empty]
    if len(points) == 1:
        return points[0].coords[0][:2]
    if not points and shape.area:
        return shape.centroid.coords[0]
    return shape.geom_type, shape.geom_type


def read_json(text: str, source: str) -> Sheet:
    if re.match(r"\s*\{.*\}[ \t\r]*\n\s*\{", text):  # a record on each line
        text = "[" + ",\n".join(filter(str.strip, text.split("\n"))) + "]"
    require_few("rows", text.count('"Feature"'), source)  # counted first, since parsing is slow
    document = parse_json(text, source)
    if isinstance(document, list):
        are_features = all(isinstance(d, dict) and d.get("type") == "Feature" for d in document)
        document = {"features" if are_features else "records": document}
    if document.get("type") in ("Polygon", "MultiPolygon"):
        document = {"type": "Feature", "geometry": document}
    listed = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(listed, list):
        return _records(document, source)
    features: list[Feature] = []
    for number, feature in enumerate(listed, 1):
        try:
            values = {"id": feature["id"]} if "id" in feature else {}
            shape = shapely.geometry.shape(feature["geometry"]) if feature.get("geometry") else None
            features.append((shape, values | (feature.get("properties") or {})))
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            raise InputError(f"feature {number}: this is not a valid feature", source) from None
    return feature_sheet(features, source, _crs(document.get("crs")))


def _records(document: dict[str, Any], source: str) -> Sheet:
    """Return the longest list of objects in the document, such as Overpass's `elements`."""
    lists = (value for value in _flat(document).values() if value and isinstance(value, list))
    records = max((items for items in lists if isinstance(items[0], dict)), key=len, default=None)
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError("not GeoJSON, nor a list of records: it has no list of objects", source)
    require_few("rows", sum(map(bool, records)), source)
    return feature_sheet([(None, _flat(record)) for record in records], source)


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return a record with no nesting.

    Nested names are joined by dots. A geometry stays one cell.
    """
    flat: dict[str, Any] = {}
    for name, value in record.items():
        is_nested = isinstance(value, dict) and "coordinates" not in value
        flat |= _flat(value, f"{prefix}{name}.") if is_nested else {f"{prefix}{name}": value}
    return flat


def _crs(member: Any) -> str | None:
    """Return the name of the system that a GeoJSON `crs` member states.

    A link is never followed: it comes back as text, to be refused.
    """
    properties = member.get("properties") if isinstance(member, dict) else {"name": member}
    properties = properties if isinstance(properties, dict) else {}
    name = f"EPSG:{properties['code']}" if "code" in properties else properties.get("name")
    if not name:
        return json.dumps(member) if "href" in properties else None
    # Writers put this label on anything, metres included, so the numbers decide.
    return None if str(name).endswith(("CRS84", ":4326")) else str(name)


class _Builder(ElementTree.TreeBuilder):
    """Tags without their namespaces, and no document type, where entities could name files."""

    depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> Element:
        self.depth += 1
        require_few("levels of nesting", self.depth, "")
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])

    def doctype(self, *_: Any) -> None:
        raise ValueError("it has a DOCTYPE, which KML has no use for; remove that line")


def read_kml(content: bytes, source: str, layer: str | None, choose: Choose) -> Sheet:
    """Return the placemarks of all folders together, unless `layer` names one."""
    require_few("rows", content.count(b"<Placemark"), source)
    try:
        root = ElementTree.fromstring(content.lstrip(), ElementTree.XMLParser(target=_Builder()))
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"not valid KML: {getattr(error, 'cause', error)}", source) from None
    if root.tag != "kml":
        cause = f"this is XML of the kind <{root.tag[:40]}>, not KML; save it as CSV or GeoJSON"
        raise InputError(cause, source)
    filled = [folder for folder in root.iter("Folder") if folder.find("Placemark") is not None]
    folders = {folder.findtext("name", "").strip(): folder for folder in filled}
    if layer is not None:
        root = folders[choose(list(folders), source)]
    marks = list(root.iter("Placemark"))
    if not marks:
        raise InputError("it has no placemarks, and links to other files are not followed", source)
    if root.find(".//NetworkLink") is not None:
        log.warning(f"{source}: its links to other files are not followed")
    return feature_sheet([(_shape(mark), _values(mark)) for mark in marks], source, "EPSG:4326")


def _shape(mark: Element) -> Any:
    try:
        parts = [shapely.Point(_corners(point)[0]) for point in mark.iter("Point")]
        parts += [shapely.LineString(_corners(line)) for line in mark.iter("LineString")]
        for polygon in mark.iter("Polygon"):
            outer, *holes = map(_corners, polygon.iter("LinearRing"))
            parts.append(shapely.Polygon(outer, holes))
    except (IndexError, ValueError, shapely.errors.ShapelyError):
        return shapely.Point()  # no position, which is then asked about
    return parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)


def _corners(shape: Element) -> list[list[float]]:
    text = ",".join(map(str.strip, shape.findtext("coordinates", "").split(",")))
    return [list(map(float, corner.split(",")[:2])) for corner in text.split()]


def _values(mark: Element) -> dict[str, str | None]:
    values: dict[str, str | None] = {"name": mark.findtext("name")}
    values |= {item.get("name", ""): item.findtext("value") for item in mark.iter("Data")}
    return values | {item.get("name", ""): item.text for item in mark.iter("SimpleData")}
