"""An importable file, a DataFrame or an array, as a sheet. Content decides, not a name."""

import os
import re
import shlex
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from emca.errors import InputError
from emca.formats.files import decoded, line_of, read_bytes
from emca.importing import archives, features, gis, sheet
from emca.importing.delimited import read_delimited
from emca.importing.sheet import INDEX, Sheet, body, text_of
from emca.importing.workbook import read_workbook
from emca.saving import PathLike

_BINARY = re.compile(r"[\x01-\x08\x0e-\x1a]|\0ustar")  # a NUL alone may be padding
_MOST_WRAPPINGS = 2  # as in a zipped .kmz


@dataclass(frozen=True)
class SheetQuery:
    what: str  # "sites", "traffic" or "cover"
    named: list[str]  # headers that the user has given roles
    encoding: str | None
    layer: str | None

    def choose(self, names: list[str], source: str) -> str:
        """Return the one layer, sheet or packed file to read."""
        if self.layer in names or (self.layer is None and len(names) == 1):
            return names[0] if self.layer is None else self.layer
        if self.what == "cover":
            raise InputError(
                "it has several layers; save the polygons as a file of their own", source
            )
        cause = "it does not hold just one table" if self.layer is None else "it has no such table"
        choices = "".join(f"\n  --{self.what}-layer {shlex.quote(name)}" for name in names[:50])
        raise InputError(f"{cause}. Choose one:{choices}", source)


def read_sheet(given: Any, query: SheetQuery) -> Sheet:
    if hasattr(given, "itertuples"):
        return _read_frame(given, f"the {query.what} table")
    if not isinstance(given, str | os.PathLike):
        return _read_array(given, query.what)
    return _read(read_bytes(given, sheet.FILE_BYTES), str(given), partial(_beside, given), query, 0)


def _read_frame(given: Any, label: str) -> Sheet:
    frame = given.reset_index() if given.index.name and given.index.name not in given else given
    crs = None
    if hasattr(given, "to_crs"):  # a GeoDataFrame, whose system is that of its geometry alone
        crs = given.crs and given.crs.to_wkt()
        centres = shapely.bounds(shapely.centroid(given.geometry.to_numpy()))
        frame = frame.drop(columns=given.geometry.name)
        for axis, name in enumerate(sheet.GEOMETRY):
            frame.insert(axis, name, centres[:, axis])
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    header = list(map(text_of, frame.columns))
    return Sheet(label, header, body(enumerate(cells, 1), len(header), label), "row", crs=crs)


def _read_array(given: Any, what: str) -> Sheet:
    """Return an array as a sheet.

    Each row is x and y, and perhaps a cost, a demand, or a demand for each slot or hour.
    """
    try:
        table: Any = np.ma.asarray(given if hasattr(given, "shape") else list(given), float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} is no file, DataFrame or table of numbers: {error}") from None
    if table.ndim != 2 or table.shape[1] < 2 or (what == "sites" and table.shape[1] > 3):
        rest = "a cost" if what == "sites" else "demands"
        raise InputError(f"{what} must have rows of x, y and perhaps {rest}, not {table.shape}")
    amounts = [f"t{t}" for t in range(1, table.shape[1] - 1)]
    if len(amounts) == 1:
        amounts = ["cost" if what == "sites" else "demand"]
    return Sheet(what, ["x", "y", *amounts], body(enumerate(table.tolist()), 1, what), INDEX)


def _beside(path: PathLike, suffix: str) -> bytes | None:
    names = (Path(path).with_suffix(spelling) for spelling in (suffix, suffix.upper()))
    return next((read_bytes(name, sheet.FILE_BYTES) for name in names if name.is_file()), None)


def _read(content: bytes, source: str, beside: gis.Beside, query: SheetQuery, depth: int) -> Sheet:
    if depth > _MOST_WRAPPINGS:
        raise InputError("it is packed again and again; unpack it first", source)
    if (unpacked := archives.decompressed(content, source)) is not None:
        return _read(unpacked, source, lambda _: None, query, depth + 1)
    if content.startswith(archives.ZIP):
        return _read_zip(content, source, query, depth)
    if source.lower().endswith((".shx", ".dbf", ".prj", ".cpg")):
        raise InputError("this is one part of a shapefile; name its .shp", source)
    if content.startswith(gis.SHAPEFILE):
        return gis.read_shapefile(content, beside, source, query.encoding)
    if content.startswith(gis.GEOPACKAGE):
        return gis.read_geopackage(content, source, query.choose)
    start = _text(content[:1000], source, query.encoding, "ignore").lstrip()
    if start.startswith("%PDF-") or ("\0" in start and _BINARY.search(start)):
        formats = "CSV, xlsx, GeoJSON, KML, shapefile or GeoPackage"
        raise InputError(f"this is not text, nor {formats}; unpack or convert it", source)
    if start.startswith(("<?xml", "<!--", "<!DOCTYPE", "<kml", "<OGR", "<html", "<gpx")):
        return features.read_kml(content, source, query.layer, query.choose)
    text = _text(content, source, query.encoding)
    if re.match(r"\s*(\{|\[\s*[\[{])", text):
        return features.read_json(text, source)
    return read_delimited(text, source, query.named)


def _read_zip(content: bytes, source: str, query: SheetQuery, depth: int) -> Sheet:
    archive = archives.Zip(content, source)
    if "[Content_Types].xml" in archive.names:
        return read_workbook(archive, source, query.named, query.layer, query.choose)
    if "content.xml" in archive.names:
        raise InputError("this is an OpenDocument file; save it as .xlsx or CSV", source)
    tables = archive.tables()
    if len(tables) != 1 or query.layer in tables:
        tables = [query.choose(tables, source)]
        query = replace(query, layer=None)
    name = tables[0]
    inner = f"{source}/{name if name.isprintable() else ascii(name)}"
    return _read(archive.read(name), inner, partial(archive.beside, name), query, depth + 1)


def _text(content: bytes, source: str, encoding: str | None, errors: str = "strict") -> str:
    try:
        return decoded(content, encoding, errors)
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        advice = "name its encoding, such as --encoding cp1252 for Excel in Western Europe"
        cause = f"this is not {encoding or 'UTF-8'} text; {advice}"
        raise InputError(cause, source, line_of(error)) from None
