"""An importable file, a DataFrame or an array, as a sheet. Content decides, not a name."""

import io
import logging
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from emca.errors import InputError
from emca.formats.files import decoded, line_of, read_bytes
from emca.importing import archives, geojson, gis, kml, sheet
from emca.importing.columns import matches
from emca.importing.day import timed_columns
from emca.importing.delimited import read_delimited
from emca.importing.plain_arrays import read_array
from emca.importing.sheet import PickHeader, Row, Sheet, body, choose_layer, find_header, text_of
from emca.saving import PathLike

log = logging.getLogger("emca")
_FORMATS = "CSV, xlsx, GeoJSON, KML, shapefile or GeoPackage"
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x1a]|\0ustar")  # a NUL alone may be padding
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_MOST_WRAPPINGS = 2  # as in a zipped .kmz
_WORKBOOK_GROWTH = 5  # a workbook's XML is that much longer than the same cells in CSV
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a protected workbook; save it as .xlsx or CSV",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"PAR1": "a Parquet file; save it as CSV",
    b"%PDF-": f"a PDF; the formats that can be read are {_FORMATS}",
}


@dataclass(frozen=True)
class SheetQuery:
    what: str  # "sites" or "traffic"
    pick_header: PickHeader
    encoding: str | None
    layer: str | None

    def choose(self, names: list[str], source: str) -> str:
        return choose_layer(names, self.layer, f"--{self.what}-layer", source)


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def read_sheet(given: Any, request: SheetQuery) -> Sheet:
    if hasattr(given, "itertuples"):
        label = f"the {request.what} table"
        frame = given.reset_index() if given.index.name and given.index.name not in given else given
        cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        crs = getattr(given, "crs", None) if hasattr(given, "to_crs") else None  # a GeoDataFrame
        header, rows = list(map(text_of, frame.columns)), body(enumerate(cells, 1), label)
        return Sheet(label, header, rows, "row", crs=crs and crs.to_wkt())
    if not is_path(given):
        return read_array(given, request.what)
    return _read(read_bytes(given, sheet.FILE_BYTES), str(given), partial(_beside, given), request)


def _beside(path: PathLike, suffix: str) -> bytes | None:
    names = (Path(path).with_suffix(spelling) for spelling in (suffix, suffix.upper()))
    return next((read_bytes(name, sheet.FILE_BYTES) for name in names if name.is_file()), None)


def _read(
    content: bytes,
    source: str,
    beside: Callable[[str], bytes | None],
    request: SheetQuery,
    wrappings: int = 0,
) -> Sheet:
    if wrappings > _MOST_WRAPPINGS:
        raise InputError("it is packed again and again; unpack it first", source)
    if archives.is_compressed(content):
        content = archives.decompressed(content, source)
        return _read(content, source, lambda _: None, request, wrappings + 1)
    if content.startswith(archives.ZIP):
        return _read_zip(content, source, request, wrappings)
    if content.startswith(gis.SHAPEFILE):
        return gis.read_shapefile(content, beside, source, request.encoding)
    if content.startswith(gis.GEOPACKAGE):
        return gis.read_geopackage(content, source, request.choose)
    for mark, advice in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise InputError(f"this is {advice}", source)
    if source.lower().endswith((".dbf", ".prj", ".cpg")):
        raise InputError("this is one part of a shapefile; name its .shp", source)
    start = _decoded(content[:1000], source, request.encoding, "ignore").lstrip()
    if "\0" in start and _BINARY.search(start.encode()):
        raise InputError(f"this is not text, nor {_FORMATS}; unpack or convert it", source)
    if start.startswith(("<?xml", "<!--", "<!DOCTYPE", "<kml", "<OGR", "<html", "<gpx")):
        return kml.read_kml(content, source, request.layer, request.choose)
    text = _decoded(content, source, request.encoding)
    if re.match(r"\s*(\{|\[\s*\{)", text):
        return geojson.read_features(text, source)
    return read_delimited(text, source, request.pick_header)


def _read_zip(content: bytes, source: str, request: SheetQuery, wrappings: int) -> Sheet:
    archive = archives.Zip(content, source)
    if "[Content_Types].xml" in archive.names:
        if archive.unpacked_size > (limit := _WORKBOOK_GROWTH * sheet.FILE_BYTES):
            raise InputError(f"it unpacks to more than {limit / 1e6:g} MB", source)
        return _workbook(content, source, request)
    if "content.xml" in archive.names:
        raise InputError("this is an OpenDocument file; save it as .xlsx or CSV", source)
    tables = archive.tables()
    name = tables[0]
    if len(tables) > 1 or request.layer == name:
        name, request = request.choose(tables, source), replace(request, layer=None)
    inner = f"{source}/{name if name.isprintable() else ascii(name)}"
    return _read(archive.read(name), inner, partial(archive.beside, name), request, wrappings + 1)


def _decoded(content: bytes, path: PathLike, encoding: str | None, errors: str = "strict") -> str:
    try:
        return decoded(content, encoding, errors)
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        advice = "name its encoding, such as --encoding cp1252 for Excel in Western Europe"
        cause = f"this is not {encoding or 'UTF-8'} text; {advice}"
        raise InputError(cause, path, line_of(error)) from None


def _workbook(content: bytes, source: str, request: SheetQuery) -> Sheet:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
        pages = [page for page in book.worksheets if page.sheet_state == "visible"]
        if request.layer is not None:
            pages = [book[request.choose([page.title for page in pages], source)]]
        for page in pages:
            page.reset_dimensions()
        tops = [list(enumerate(islice(page.values, sheet.TITLE_ROWS), 1)) for page in pages]
        choice, (line, cells) = find_header(tops, request.pick_header, source)
        rows = body(islice(enumerate(pages[choice].values, 1), line, None), source)
        with pages[choice]._get_source() as xml:  # a sheet that is read row by row tells of none
            merged = _MERGED.findall(xml.read())
        rows = _unmerged(rows, list(map(text_of, cells)), merged)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        raise InputError(f"not a readable .xlsx workbook: {error}", source) from None
    if len(pages) > 1:
        log.warning(
            f"{source}: of its {len(pages)} sheets, only {pages[choice].title!r} is read; "
            f"--{request.what}-layer names another"
        )
    return Sheet(source, list(map(text_of, cells)), rows, "row", header_number=line)


def _unmerged(rows: list[Row], header: list[str], ranges: list[bytes]) -> list[Row]:
    """A cell that spans rows holds in each of them; but traffic counts once."""
    from openpyxl.utils import range_boundaries

    by_number, traffic = dict(rows), {*matches(header, "demand"), *timed_columns(header)}
    for column, top, _, bottom in (range_boundaries(text.decode()) for text in ranges):
        if column - 1 not in traffic and column <= len(by_number.get(top, ())):
            for number in by_number.keys() & range(top + 1, min(bottom, rows[-1][0]) + 1):
                cells = [*by_number[number], *[None] * (column - len(by_number[number]))]
                cells[column - 1] = by_number[top][column - 1]
                by_number[number] = cells
    return list(by_number.items())
