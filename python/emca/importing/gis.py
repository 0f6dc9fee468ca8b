"""Shapefiles and GeoPackages, through pyogrio.

GDAL opens whatever a file refers to. So it is given only copies of our own making, in an empty
folder, with nothing in them that could refer to anything.
"""

import sqlite3
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import shapely

from emca.errors import InputError
from emca.importing import sheet
from emca.importing.features import Feature, feature_sheet
from emca.importing.sheet import Choose, Sheet

SHAPEFILE = b"\x00\x00\x27\x0a"
GEOPACKAGE = b"SQLite format 3\x00"
Beside = Callable[[str], bytes | None]  # the file of the same name, with this suffix
_PROGRAMS = " AND ".join(f"sql NOT LIKE 'CREATE {it} %'" for it in ("TABLE", "INDEX", "UNIQUE"))
_LAYERS = """SELECT * FROM gpkg_contents LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)
    WHERE data_type IN ('features', 'attributes') AND table_name != 'layer_styles'
    AND table_name COLLATE NOCASE IN (SELECT name FROM sqlite_master)"""
_DEFINITIONS = "definition_12_063", "definition"


@contextmanager
def _private_folder(kind: str, source: str) -> Iterator[Path]:
    try:
        import pyogrio  # noqa: F401
    except ImportError:
        cause = f"this is a {kind}; to read it, run: pip install 'emca[gis]'"
        raise InputError(cause, source) from None
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield Path(folder)
        except InputError:
            raise
        except (RuntimeError, ValueError, LookupError, sqlite3.Error) as error:  # pyogrio's too
            cause = str(error).replace(f"{folder}/", "").partition(";")[0]
            raise InputError(f"not a readable {kind}: {cause}", source) from None


def _features(path: Path, source: str, **options: Any) -> list[Feature]:
    from pyogrio import raw, read_info

    with warnings.catch_warnings(action="ignore"):  # of heights and field types
        count = read_info(path, force_feature_count=True, **options)["features"]
        sheet.require_few("rows", count, source)
        about, _, wkb, columns = raw.read(path, force_2d=True, datetime_as_string=True, **options)
    shapes = [None] * count if wkb is None else shapely.from_wkb(wkb, on_invalid="ignore")
    rows = zip(shapes, *(column.tolist() for column in columns), strict=False)
    return [(shape, dict(zip(about["fields"], values, strict=True))) for shape, *values in rows]


def read_shapefile(content: bytes, beside: Beside, source: str, encoding: str | None) -> Sheet:
    with _private_folder("shapefile", source) as folder:
        parts = {".shp": content} | {suffix: beside(suffix) for suffix in (".shx", ".dbf", ".cpg")}
        if None in (parts[".shx"], parts[".dbf"]):
            raise InputError("a shapefile needs the .shx and .dbf of its name beside it", source)
        for suffix, part in parts.items():
            if part is not None:
                (folder / f"layer{suffix}").write_bytes(part)
        found = _features(folder / "layer.shp", source, encoding=encoding)
    projection = (beside(".prj") or b"").decode("utf-8-sig", "replace").strip()
    return feature_sheet(found, source, projection or None)


def read_geopackage(content: bytes, source: str, choose: Choose) -> Sheet:
    with _private_folder("GeoPackage", source) as folder:
        path = folder / "layers.gpkg"
        path.write_bytes(content)
        with closing(sqlite3.connect(path)) as database, database:
            # Views, triggers and virtual tables are programs, and some of them open files.
            database.execute("PRAGMA writable_schema = ON")
            database.execute(f"DELETE FROM sqlite_master WHERE {_PROGRAMS}")
        with closing(sqlite3.connect(path)) as database, database:
            database.row_factory = sqlite3.Row
            rows = map(dict, database.execute(_LAYERS))
            layers = {str(row["table_name"]): _system(row) for row in rows}
            if not layers:
                raise InputError("it has no plain table of features", source)
            layer = choose(list(layers), source)
            # The projection has been read as text, and is checked before anything acts on it.
            for column, *_ in database.execute("SELECT * FROM gpkg_spatial_ref_sys").description:
                if column.lower() in ("organization", *_DEFINITIONS):
                    database.execute(f"UPDATE gpkg_spatial_ref_sys SET {column} = 'undefined'")
        return feature_sheet(_features(path, source, layer=layer), source, layers[layer])


def _system(row: dict[str, Any]) -> str | None:
    if str(row["organization"]).upper() == "EPSG":
        return f"EPSG:{row['organization_coordsys_id']}"
    texts = map(row.get, _DEFINITIONS)
    return next((str(text) for text in texts if text and text != "undefined"), None)
