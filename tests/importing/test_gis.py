"""GIS and packed files. Whatever a file refers to here is a local file of the test's own."""

import bz2
import gzip
import io
import json
import sqlite3
import struct
import sys
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pyproj
import pytest
from pyogrio import raw

import emca
from emca.importing import sheet
from support.site_lists import LAT_LON, SITES, importer, lat_lon

IDS = ("K1", "Zürich", "007")


@pytest.fixture
def load(tmp_path, caplog):
    return importer(tmp_path, caplog)


def in_crs(crs):
    to_crs = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return [to_crs.transform(lon, lat) for lat, lon in LAT_LON]


def layer(path, crs="EPSG:4326", field="cost", **options):
    points = np.array([struct.pack("<BI2d", 1, 1, *xy) for xy in in_crs(crs)], dtype=object)
    columns = [np.array(IDS, dtype=object), np.array([1.0, 2.0, 3.0])]
    options |= {"driver": "LIBKML"} if path.suffix == ".kml" else {}
    raw.write(path, points, columns, ["site_id", field], crs=crs, geometry_type="Point", **options)
    return path


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def kml(body):
    return f'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def placemark(name, shape, cost=1):
    data = f'<ExtendedData><Data name="cost"><value>{cost}</value></Data></ExtendedData>'
    return f"<Placemark><name>{name}</name>{data}{shape}</Placemark>"


def point(n):
    return "<Point><coordinates>{1},{0},9</coordinates></Point>".format(*LAT_LON[n])


def geojson(crs, label):
    features = [
        {"geometry": {"type": "Point", "coordinates": xy}, "properties": {"id": name, "cost": n}}
        for n, (name, xy) in enumerate(zip(IDS, in_crs(crs), strict=True), 1)
    ]
    return json.dumps({"crs": label, "features": features})


def named(name):
    return {"type": "name", "properties": {"name": name}}


def assert_is_the_town(instance):
    assert (instance.sites, instance.gamma[:, 0].tolist()) == (IDS, [30001, 30002, 30003])
    assert np.allclose(lat_lon(instance), LAT_LON, rtol=0, atol=1e-6)
    metres = pyproj.Geod(ellps="WGS84").inv(*LAT_LON[0, ::-1], *LAT_LON[1, ::-1])[2]
    assert np.hypot(*(instance.site_xy[0] - instance.site_xy[1])) == pytest.approx(metres, 1e-3)


@pytest.mark.parametrize(
    ("suffix", "crs"),
    [
        ("shp", "EPSG:2056"),
        ("shp", "EPSG:3857"),
        ("gpkg", "EPSG:4807"),  # in grads, from Paris
        ("gpkg", "+proj=tmerc +lon_0=8 +datum=WGS84 +units=us-ft"),
        ("geojson", "EPSG:4258"),
        ("geojson", "EPSG:3857"),
        ("kml", "EPSG:4326"),
    ],
)
def test_any_format_in_any_projection(load, tmp_path, suffix, crs):
    assert_is_the_town(load(layer(tmp_path / f"town.{suffix}", crs)))


def test_each_file_has_its_own_projection(load, tmp_path):
    sites, users = (
        layer(tmp_path / "s.shp", "EPSG:2056"),
        layer(tmp_path / "u.gpkg", "EPSG:32632", "demand"),
    )
    instance = load(sites, users)
    assert instance.crs == "EPSG:2056"
    assert np.allclose(instance.ttp_xy, instance.site_xy, rtol=0, atol=0.01)


def test_layers(load, tmp_path):
    path = layer(tmp_path / "town.gpkg", layer="masts")
    layer(path, field="demand", layer="people")
    with pytest.raises(emca.InputError, match="--sites-layer masts\n  --sites-layer people"):
        load(path)
    instance = load(path, path, sites_layer="masts", traffic_layer="people")
    assert instance.traffic[:, 5].tolist() == [1, 2, 3]


def test_kml_folders_and_shapes(load, caplog):
    lat, lon = LAT_LON[2]
    ring = " ".join(
        f"{lon + x / 999},{lat + y / 999}" for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 0))
    )
    area = f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon>"
    text = kml(
        f"<Folder><name>a</name>{placemark(IDS[0], point(0))}</Folder><Folder><name>b</name>"
        + placemark(IDS[1], f"<MultiGeometry>{area}{point(1)}</MultiGeometry>", 2)
        + placemark(IDS[2], area, 3)
        + placemark("road", f"<LineString><coordinates>{ring}</coordinates></LineString>")
        + "</Folder>"
    )
    assert_is_the_town(load(zipped({"doc.kml": text, "files/pin.png": "x"}), drop_unusable=True))
    assert "feature 4: there is no position in 'LineString'" in caplog.text
    assert load(text, sites_layer="a").sites == IDS[:1]


def test_packed_files(load, tmp_path):
    clean = load(SITES).fingerprint
    with_notes = zipped({"d/sites.csv": SITES, "README.txt": "x", "__MACOSX/._sites.csv": "x"})
    for content in (gzip.compress(SITES.encode()), bz2.compress(SITES.encode(), 1), with_notes):
        assert load(content).fingerprint == clean
    layer(tmp_path / "town.shp", "EPSG:2056")
    assert_is_the_town(
        load(zipped({p.name.upper(): p.read_bytes() for p in tmp_path.glob("town.*")}))
    )


def test_limits_hold_for_what_is_unpacked(load, monkeypatch):
    monkeypatch.setattr(sheet, "FILE_BYTES", 1000)
    large = SITES.encode() + b"\n" * 1000
    for content in (gzip.compress(large), zipped({"a.csv": large})):
        with pytest.raises(emca.InputError, match="unpacks to more than 0.001 MB"):
            load(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(SITES.encode())[:-9], "cannot be unpacked"),
        (gzip.compress(gzip.compress(gzip.compress(b"x"))), "packed again and again"),
        (
            zipped({"a.csv": SITES, "b.csv": SITES}),
            "\n  --sites-layer a.csv\n  --sites-layer b.csv",
        ),
        (zipped({"a.shp": b"\0\0\x27\x0a"}), "needs the .shx"),
        (
            zipped({"a.shp": b"\0\0\x27\x0a", "a.shx": "x", "a.dbf": "x"}),
            "not a readable shapefile",
        ),
        (b"SQLite format 3\0 and no more", "not a readable GeoPackage"),
        (b"\x89PNG\r\n\x1a\n\0\0", "this is not text, nor CSV"),
        (kml("<Placemark>"), "not valid KML: mismatched tag: line 2"),
    ],
    ids=range(8),
)
def test_a_bad_file_gets_its_cause(load, content, cause):
    with pytest.raises(emca.InputError, match=f"sites.csv.*{cause}"):
        load(content)


def test_without_the_extra_the_message_has_the_command(load, tmp_path, monkeypatch):
    files = {"shapefile": "a.shp", "GeoPackage": "a.gpkg"}
    paths = {kind: layer(tmp_path / name) for kind, name in files.items()}
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    for kind, path in paths.items():
        with pytest.raises(emca.InputError, match=rf"is a {kind}.*pip install 'emca\[gis\]'"):
            load(path)
    assert_is_the_town(load(geojson("EPSG:25832", named("urn:ogc:def:crs:EPSG::25832"))))


def test_xml_cannot_bring_in_another_file(load, tmp_path, caplog):
    other = tmp_path / "other.kml"
    other.write_text(kml(placemark("elsewhere", point(1))))
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    virtual = f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'
    for extra in (link, virtual):
        assert load(kml(extra + placemark("K1", extra + point(0)))).sites == ("K1",)
    assert "links to other files are not followed" in caplog.text
    entity = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other}">]><kml>&e;</kml>'
    for text, cause in ((kml(link), "not followed"), (virtual, "not KML"), (entity, "DOCTYPE")):
        with pytest.raises(emca.InputError, match=cause):
            load(text)


def test_a_projection_cannot_bring_in_another_file(load, tmp_path):
    other = tmp_path / "other"
    other.write_text("<1> +proj=utm +zone=32 +datum=WGS84 <>\n")
    refers, shapefile = f"+init={other}:1", layer(tmp_path / "a.shp", "EPSG:32632")
    (tmp_path / "a.prj").write_text(f"+proj=utm +zone=32 +nadgrids={other}")
    package = layer(tmp_path / "a.gpkg", "EPSG:32632")
    with closing(sqlite3.connect(package)) as database, database:
        database.execute(
            "UPDATE gpkg_spatial_ref_sys SET organization = 'x', definition = ?", [refers]
        )
    link = {"type": "link", "properties": {"href": str(other)}}
    for given in (shapefile, package, *(geojson("EPSG:32632", c) for c in (named(refers), link))):
        with pytest.raises(emca.InputError, match="refers to another file.*with --crs"):
            load(given)
        assert_is_the_town(load(given, crs="EPSG:32632"))


def test_a_geopackage_runs_nothing(load, tmp_path):
    package, other = layer(tmp_path / "a.gpkg", layer="masts"), layer(tmp_path / "other.shp")
    with closing(sqlite3.connect(package)) as database, database:
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('v', 'attributes')"
        )
        database.execute("PRAGMA writable_schema = ON")
        statement = f"CREATE VIRTUAL TABLE v USING VirtualOGR('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [statement])
    before = package.read_bytes()
    assert_is_the_town(load(package))
    assert package.read_bytes() == before


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
@pytest.mark.parametrize("names", [("lat", "lon"), ("y", "x")])
def test_a_geodataframes_system_is_that_of_its_geometry(load, crs, names):
    columns = dict(zip(names, LAT_LON.T, strict=True)) | {"id": IDS}
    points = geopandas.points_from_xy(*LAT_LON.T[::-1])
    frame = geopandas.GeoDataFrame(columns, geometry=points, crs=4326).to_crs(crs)
    for named in ({}, dict(zip(("lat", "lon"), names, strict=True))):
        instance = load(frame, sites_columns=named)
        assert instance.sites == IDS
        assert lat_lon(instance) == pytest.approx(LAT_LON, abs=1e-6)


def test_the_word_location_is_no_longitude(load):
    rows = "".join(f'"{lon}, {lat}"\n' for lat, lon in LAT_LON)
    instance = load(f'"Location (lon, lat)"\n{rows}', units="degrees")
    assert lat_lon(instance) == pytest.approx(LAT_LON, abs=1e-6)


def test_metres_are_converted_for_a_projection_in_feet(load):
    feet = np.array([(985_000.0, 200_000.0), (987_000.0, 203_000.0)])
    in_feet = load(feet, crs="EPSG:2263")
    in_metres = load(feet * 1200 / 3937, crs="EPSG:2263", units="metres")
    assert lat_lon(in_metres) == pytest.approx(lat_lon(in_feet), abs=1e-6)


def test_a_json_file_in_a_zip_is_a_table_too(load):
    records = [
        {"id": id, "lat": lat, "lon": lon} for id, (lat, lon) in zip(IDS, LAT_LON, strict=True)
    ]
    packed = zipped({"sites.json": json.dumps(records), "legend.csv": SITES})
    assert load(packed, sites_layer="sites.json").sites == IDS


def test_an_area_with_two_layers_is_refused_with_a_remedy_that_exists(load, tmp_path):
    (tmp_path / "area.zip").write_bytes(zipped({"a.geojson": "{}", "b.geojson": "{}"}))
    with pytest.raises(emca.InputError, match="as a file of their own"):
        load(cover=tmp_path / "area.zip")
